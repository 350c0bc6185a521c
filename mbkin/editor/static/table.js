let latest = []; // the table is taken out of the page while another tab is open
addEventListener("mbkin:curves", ({ detail }) => (latest = detail.table));

/** The points' coordinates. A tick lets the optimiser move one. */
export default {
  template: `
    <table class="points">
      <tr><th></th><th v-for="axis in 'xyz'">{{ axis }}</th></tr>
      <tr v-for="(row, index) in rows" :key="row.name" :class="{chosen: row.name === chosen}" @focusin="choose(row.name)">
        <th :title="row.name">{{ row.name }}</th>
        <td v-for="(axis, column) in 'xyz'">
          <input :value="typed[index + axis] ?? +row.at[column].toFixed(7 - digits)" :aria-label="row.name + ' ' + axis"
            @input="typed[index + axis] = $event.target.value" @change="enter($event.target.value, index, column)"
            @paste="paste($event, index, column)" @focus="$event.target.select()" @keydown.enter="$event.target.blur()">
          <input type="checkbox" :checked="row.free[column]" :aria-label="'free ' + row.name + ' ' + axis" title="The optimiser may move this"
            tabindex="-1" @change="$emit('free', {path: row.name + '.' + axis, isFree: $event.target.checked})">
        </td>
      </tr>
    </table>`,
  data: () => ({ rows: latest, chosen: "", typed: {} }),
  computed: {
    digits: ({ rows }) => Math.min(7, Math.max(1, Math.ceil(Math.log10(Math.max(...rows.flatMap(({ at }) => at.map(Math.abs))))) + 2)),
  },

  mounted() {
    addEventListener("mbkin:curves", ({ detail }) => (this.rows = Object.freeze(detail.table)));
    addEventListener("mbkin:chosen", ({ detail }) => (this.chosen = detail));
  },

  methods: {
    choose(name) {
      this.chosen = name;
      dispatchEvent(new CustomEvent("mbkin:row", { detail: name }));
    },

    enter(text, row, column) {
      this.typed = {};
      this.$emit("enter", { cell: [text, row, column] });
    },

    paste(event, row, column) {
      const text = event.clipboardData.getData("text");
      if (!/[\t\n]/.test(text.trim())) return;
      event.preventDefault();
      this.enter(text, row, column);
    },
  },
};
