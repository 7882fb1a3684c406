<template>
  <div class="picture" :class="{ filling }" :style="{ '--ratio': ratio }" @keydown.esc="filling = false">
    <h3>{{ heading }}</h3>
    <div ref="window" class="window" :class="{ zoomed: zoom > 1 }">
      <div class="sheet" :class="{ painting }" :style="{ width: 100 * zoom + '%' }"
           @pointerdown="begin" @pointermove="move" @pointerup="finish" @pointercancel="forget">
        <img ref="image" :src="source" :alt="heading" draggable="false" />
        <svg v-if="points.length" :viewBox="`0 0 ${sites_across} ${sites_across / ratio}`">
          <polyline :points="trail" :stroke="swatches[swatch][1]" :stroke-width="brush" />
        </svg>
      </div>
    </div>
    <div class="tools palette">
      <template v-if="sites_across">
        <span>Paint:</span>
        <button v-for="([name, colour], index) in swatches" :key="index" :aria-pressed="String(swatch === index)"
                @click="swatch = swatch === index ? -1 : index"><i :style="{ background: colour }"></i>{{ name }}</button>
        <label v-if="painting">Brush <input v-model.number="brush" type="range" min="1" max="61" step="2" aria-label="Brush" /> {{ brush }}</label>
      </template>
      <template v-else>
        <span v-for="([name, colour], index) in swatches" :key="index"><i :style="{ background: colour }"></i>{{ name }}</span>
      </template>
    </div>
    <div class="tools">
      <button aria-label="Zoom out" :disabled="zoom === 1" @click="zoomBy(0.5)">−</button>
      <span>Zoom {{ zoom }}×</span>
      <button aria-label="Zoom in" :disabled="zoom === 16" @click="zoomBy(2)">+</button>
      <button class="fill" @click="filling = !filling">{{ filling ? "Show the rest" : "Fill the window" }}</button>
      <button @click="save">Save the picture</button>
      <button v-if="other_view" @click="switch_view(null)">{{ other_view }}</button>
    </div>
  </div>
</template>

<script>
// The tools stay in the browser, and a stroke is sent when it ends, so that it is one change of the model.
module.exports = {
  data: () => ({ swatch: -1, brush: 9, zoom: 1, filling: false, points: [] }),
  computed: {
    painting() {
      return this.sites_across > 0 && this.swatch >= 0 && this.swatch < this.swatches.length;
    },
    trail() {
      const points = [this.points[0], ...this.points]; // a line of one point is not drawn
      return points.map(([x, y]) => `${x * this.sites_across},${(y * this.sites_across) / this.ratio}`).join(" ");
    },
  },
  methods: {
    place(event) {
      const box = this.$refs.image.getBoundingClientRect();
      return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    },
    begin(event) {
      if (event.button || !event.isPrimary) return;
      event.currentTarget.setPointerCapture(event.pointerId);
      if (this.painting) this.points = [this.place(event)];
    },
    move(event) {
      if (!event.isPrimary) return;
      if (this.points.length) this.points.push(this.place(event));
      else if (event.buttons === 1 && event.pointerType === "mouse") this.$refs.window.scrollBy(-event.movementX, -event.movementY);
    },
    finish(event) {
      if (!event.isPrimary) return;
      if (this.points.length) this.stroke({ points: this.points, brush: this.brush, swatch: this.swatch });
      this.forget();
    },
    forget() {
      this.points = [];
    },
    zoomBy(factor) {
      const view = this.$refs.window, halfWidth = view.clientWidth / 2, halfHeight = view.clientHeight / 2;
      const left = (view.scrollLeft + halfWidth) * factor - halfWidth, top = (view.scrollTop + halfHeight) * factor - halfHeight;
      this.zoom *= factor;
      this.$nextTick(() => view.scrollTo(left, top));
    },
    async save() {
      const { heading, swatches, ratio, file_name } = this, image = new Image(), line = 32;
      image.src = this.source; // a copy, because the one on the page changes with each frame
      await image.decode();
      const width = image.width * Math.ceil((900 * Math.min(1, ratio)) / image.width), height = Math.round(width / ratio);
      const canvas = Object.assign(document.createElement("canvas"), { width: Math.max(width, 600), height: height + line * (swatches.length + 1.5) });
      const pen = canvas.getContext("2d");
      const fill = (colour, ...box) => { pen.fillStyle = colour; pen.fillRect(...box); pen.fillStyle = "black"; };
      fill("white", 0, 0, canvas.width, canvas.height);
      Object.assign(pen, { imageSmoothingEnabled: false, font: "20px sans-serif" });
      pen.fillText(heading, 6, 23);
      pen.drawImage(image, 0, line, width, height);
      swatches.forEach(([name, colour], index) => {
        const top = height + line * (index + 1.4);
        fill(colour, 6, top, 20, 20);
        pen.strokeRect(6, top, 20, 20);
        pen.fillText(name, 34, top + 17);
      });
      Object.assign(document.createElement("a"), { href: canvas.toDataURL(), download: file_name }).click();
    },
  },
};
</script>
