<template>
  <v-select class="methods" label="Equations" :items="items" :value="chosen" item-text="name" item-value="name" multiple dense hide-details @change="submit">
    <template v-slot:item="{ item, attrs }">
      <v-simple-checkbox :value="attrs.inputValue" :ripple="false" style="pointer-events: none"></v-simple-checkbox>
      <span style="font-size: 14px"><b>{{ item.name }}</b> {{ item.meaning }}</span>
    </template>
  </v-select>
</template>
