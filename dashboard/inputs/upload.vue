<template>
  <span class="upload">
    <input ref="file" type="file" :accept="accept" aria-label="Habitat map" hidden @change="send" />
    <v-btn small @click="$refs.file.click()">Upload habitat</v-btn>
  </span>
</template>

<script>
module.exports = {
  methods: {
    send() {
      const file = this.$refs.file.files[0];
      if (!file) return;
      const done = (data) => {
        this.submit({ name: file.name, size: file.size, data });
        this.$refs.file.value = ""; // so that the same file can be chosen again
      };
      if (file.size > this.most_bytes) return done("");
      const reader = new FileReader();
      reader.onloadend = () => done((reader.result || "").split(",")[1] || "");
      reader.readAsDataURL(file);
    },
  },
};
</script>
