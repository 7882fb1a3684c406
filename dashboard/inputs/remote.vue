<template>
  <span hidden></span>
</template>

<script>
// Mesa keeps to itself whether it is playing, and a model that stops running disables Play until a reset.
module.exports = {
  mounted() {
    document.addEventListener("click", this.notice, true);
  },
  destroyed() {
    document.removeEventListener("click", this.notice, true);
  },
  methods: {
    notice(event) {
      const label = event.target.closest("button")?.textContent.trim();
      if (event.isTrusted && ["▶", "Step"].includes(label)) this.resume();
    },
    obey() {
      const label = this.play ? "▶" : "❚❚";
      const button = [...document.querySelectorAll("button")].find((one) => one.textContent.trim() === label);
      if (button) button.click();
    },
  },
  watch: {
    order() {
      this.$nextTick(this.obey);
    },
  },
};
</script>
