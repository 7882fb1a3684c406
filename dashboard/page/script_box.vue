<template>
  <v-dialog :value="!!text" max-width="640" @input="(shown) => shown || dismiss()">
    <v-card class="script">
      <v-card-title>This run as a script</v-card-title>
      <v-card-text style="color: inherit">
        <textarea ref="text" readonly :value="text" aria-label="Python script"></textarea>
      </v-card-text>
      <v-card-actions>
        <v-btn color="primary" @click="copy">{{ copied === text ? "Copied" : "Copy" }}</v-btn>
        <v-btn text @click="dismiss()">Close</v-btn>
      </v-card-actions>
    </v-card>
  </v-dialog>
</template>

<script>
module.exports = {
  data: () => ({ copied: "" }),
  // The dialog itself hears Esc only while it has the focus.
  mounted() {
    document.addEventListener("keydown", this.escape, true);
  },
  destroyed() {
    document.removeEventListener("keydown", this.escape, true);
  },
  methods: {
    escape(event) {
      if (event.key === "Escape" && this.text) this.dismiss();
    },
    copy() {
      // The clipboard API needs HTTPS or localhost, and a classroom's server has neither.
      this.$refs.text.select();
      if (document.execCommand("copy")) this.copied = this.text;
    },
  },
};
</script>
