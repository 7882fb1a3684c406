<template>
  <v-text-field v-model="draft" :aria-label="name" dense hide-details @input="sent = false" @change="send" @blur="draft = text"></v-text-field>
</template>

<script>
// The draft stays in the browser: each frame of a playing model would overwrite one that Python held.
module.exports = {
  data: () => ({ draft: "", sent: false }),
  methods: {
    send(text) {
      if (this.needs_enter && !this.$el.contains(document.activeElement)) return;
      if (!this.sent) this.submit(text); // Enter reports a change, and so does leaving the box afterwards
      this.sent = true;
    },
  },
  watch: {
    text: {
      immediate: true,
      handler(text) {
        this.draft = text;
      },
    },
  },
};
</script>
