<template>
  <v-text-field v-model="draft" :aria-label="name" dense hide-details @change="submit" @blur="draft = text"></v-text-field>
</template>

<script>
// The draft stays in the browser: each frame of a playing model would overwrite one that Python held.
module.exports = {
  data: () => ({ draft: "" }),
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
