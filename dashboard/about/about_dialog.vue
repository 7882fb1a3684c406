<template>
  <v-dialog :value="true" @input="close()" max-width="860" scrollable content-class="about-dialog">
    <v-card>
      <div class="about-title">
        <h2>{{ title }}</h2>
        <v-btn text @click="close()">Close</v-btn>
      </div>
      <div class="about-body">
        <jupyter-widget v-for="child in children" :key="child" :widget="child"></jupyter-widget>
      </div>
    </v-card>
  </v-dialog>
</template>

<script>
module.exports = {
  mounted() {
    // Vuetify hears Esc only while the focus is inside the dialog.
    this.onKey = (event) => event.key === "Escape" && this.close();
    document.addEventListener("keydown", this.onKey);
  },
  destroyed() {
    document.removeEventListener("keydown", this.onKey);
  },
};
</script>
