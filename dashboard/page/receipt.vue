<template>
  <span hidden></span>
</template>

<script>
module.exports = {
  watch: {
    number: {
      immediate: true,
      handler(number) {
        this.acknowledge(number);
      },
    },
  },
};
</script>
