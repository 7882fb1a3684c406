<template>
  <div class="script">
    <textarea ref="text" readonly :value="text" aria-label="Python script"></textarea>
    <v-btn color="primary" @click="copy">{{ copied === text ? "Copied" : "Copy" }}</v-btn>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ copied: "" }),
  methods: {
    copy() {
      // The clipboard API needs HTTPS or localhost, and a classroom's server has neither.
      this.$refs.text.select();
      if (document.execCommand("copy")) this.copied = this.text;
    },
  },
};
</script>
