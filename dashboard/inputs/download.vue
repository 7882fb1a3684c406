<template>
  <v-btn small :loading="busy" @click="ask(null)">{{ label }}</v-btn>
</template>

<script>
// Solara's own button can save an empty file when it is pressed twice.
module.exports = {
  watch: {
    file(file, earlier) {
      if (!file.number || file.number === earlier.number) return;
      const href = URL.createObjectURL(new Blob([file.text], { type: "text/csv" }));
      Object.assign(document.createElement("a"), { href, download: file.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 10000);
    },
  },
};
</script>
