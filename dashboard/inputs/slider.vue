<template>
  <v-slider v-model="draft" :min="low" :max="high" :step="step" :aria-label="name + ' slider'" thumb-label dense hide-details @change="submit"></v-slider>
</template>

<script>
module.exports = {
  data: () => ({ draft: 0 }),
  created() {
    this.draft = this.number;
  },
  watch: {
    number(number) {
      this.draft = number;
    },
  },
};
</script>
