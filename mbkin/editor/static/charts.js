import { echarts } from "nicegui-echart";

const COLOURS = ["#1f6fb5", "#e07b1a", "#17a2b8", "#8a5cb8"];
const AXIS = {
  type: "value", scale: true, splitNumber: 4, axisLine: { show: false }, axisTick: { show: false },
  axisLabel: { fontSize: 10, color: "#66727f", hideOverlap: true, formatter: (value) => +value.toPrecision(6) },
  splitLine: { lineStyle: { color: "#e6eaee" } },
};
const line = (x, y, lineStyle, rest = {}) => (
  { type: "line", showSymbol: false, color: lineStyle.color, lineStyle, data: x.map((at, row) => [at, y[row]]), ...rest });

/** The spans of x in which poses were not solved. */
function gaps({ x, solved }) {
  const spans = [];
  solved.forEach((isSolved, row) => {
    if (!isSolved && solved[row - 1] !== false) spans.push([{ xAxis: x[Math.max(row - 1, 0)] }, {}]);
    if (!isSolved) spans.at(-1)[1].xAxis = x[Math.min(row + 1, x.length - 1)];
  });
  return spans;
}

function option(chart, all) {
  const green = { color: "#1b9470", width: 1 };
  const limits = chart.bands.flatMap(({ x, low, high }) => [low, high].map((y) => (
    line(x, y, green, { showSymbol: x.length === 1, symbol: "rect", symbolSize: [14, 2], tooltip: { show: false } }))));
  const bands = chart.bands.filter(({ x, low, high }) => x.length > 1 && low[0] !== null && high[0] !== null).map(({ x, low, high }) => (
    line([...x, ...x.toReversed()], [...low, ...high.toReversed()], { width: 0 }, { areaStyle: { color: "#1b9470", opacity: 0.12 }, tooltip: { show: false } })));
  const marks = {
    markLine: { silent: true, symbol: "none", label: { show: false }, lineStyle: { color: "#8b96a1" }, data: [{ xAxis: all.at }] },
    markArea: { silent: true, itemStyle: { color: "#c8372d", opacity: 0.12 }, data: gaps(all) },
  };
  const curves = chart.series.map(({ name, y }, index) => (
    line(all.x, y, { color: COLOURS[index % 4], opacity: 0 }, { name, ...(index ? {} : marks) })));
  return {
    animation: false,
    grid: { left: 44, right: 10, top: 6, bottom: 20, outerBoundsMode: "none" },
    tooltip: { trigger: "axis", renderMode: "richText", confine: true, valueFormatter: (value) => +value?.toPrecision(5) },
    xAxis: { ...AXIS, min: all.x[0], max: all.x.at(-1) },
    yAxis: AXIS,
    series: [...bands, ...limits, ...chart.baseline.map((y) => line(all.x, y, { color: "#aab3bc", width: 1.5 }, { name: "baseline" })), ...curves],
  };
}

/** Each curve's points in pixels, with null where it has no value. */
const inPixels = (plot, chart, x) => chart.series.map(({ y }) => y.map((value, row) => (value === null ? null : plot.convertToPixel("grid", [x[row], value]))));
const path = (points) => points.map((at, row) => (at ? (points[row - 1] ? "L" : "M") + at : "")).join("");

/**
 * The present curves are SVG over the charts, whose axes stand still during a drag for as long as the curves fit.
 * They fade if newer ones are slow to come, so that old ones never pass for current.
 */
export default {
  template: `
    <div :class="['charts', {stale: isStale}]">
      <p v-for="problem in all.problems" class="problem">{{ problem }}</p>
      <div class="plots">
        <figure v-for="(chart, index) in all.charts" :key="index"><figcaption>{{ chart.title }}</figcaption><div class="plot"></div>
          <svg class="curves"><path v-for="(d, side) in paths[index]" :d="d" :stroke="colours[side % 4]" :stroke-dasharray="side % 2 ? '7 4' : null"/></svg>
        </figure>
      </div>
      <p v-if="all.charts.length" class="note">Against {{ all.axis }}. Grey is the baseline, and green a target.
        <b v-for="(side, index) in sides" :style="{color: colours[index % 4]}">{{ side }}&ensp;</b></p>
      <table class="statics" v-if="all.statics.length">
        <tr><th>As drawn</th><th></th><th></th><th>from baseline</th></tr>
        <tr v-for="[name, unit, value, change] in all.statics">
          <td>{{ name }}</td><td>{{ shown(value) }}</td><td>{{ unit }}</td><td>{{ shown(change) ? (change > 0 ? "+" : "") + shown(change) : "" }}</td>
        </tr>
      </table>
    </div>`,
  data: () => ({ all: { charts: [], statics: [], problems: [] }, paths: [], isStale: true, colours: COLOURS }),
  computed: {
    sides: ({ all }) => (all.charts.find(({ series }) => series.length > 1)?.series ?? [])
      .map(({ name }) => name.match(/((front|rear)_)?(left|right|front|rear)$/)?.[0] ?? name),
  },

  mounted() {
    addEventListener("mbkin:busy", this.expect);
    addEventListener("mbkin:curves", ({ detail }) => this.take(detail));
    new ResizeObserver(() => this.draw(false, true)).observe(this.$el.querySelector(".plots"));
  },

  methods: {
    shown: (value) => +(+value?.toFixed(9)).toPrecision(4) || 0,

    plots() {
      return [...this.$el.querySelectorAll(".plot")].map((place) => echarts.getInstanceByDom(place) ?? echarts.init(place));
    },

    expect() {
      this.timer ??= setTimeout(() => (this.isStale = true), 200);
    },

    draw(keepsAxes, isResized = false) {
      this.paths = this.plots().map((plot, index) => {
        const chart = this.all.charts[index];
        const fits = () => inPixels(plot, chart, this.all.x).flat().every((at) => !at || plot.containPixel("grid", [plot.getWidth() / 2, at[1]]));
        if (isResized) plot.resize();
        if (!(keepsAxes && fits())) plot.setOption(option(chart, this.all), { replaceMerge: "series" });
        return inPixels(plot, chart, this.all.x).map(path);
      });
    },

    async take(all) {
      const frame = ({ x, at, solved, charts }) => JSON.stringify([x, at, solved, charts.map(({ title, baseline, bands }) => [title, baseline, bands])]);
      const keepsAxes = !all.isFinal && frame(all) === frame(this.all);
      this.all = Object.freeze(all);
      await this.$nextTick();
      this.draw(keepsAxes);
      await this.$nextTick();
      if (all.isCurrent !== false) [this.timer, this.isStale] = [clearTimeout(this.timer), false];
      dispatchEvent(new CustomEvent("mbkin:drawn", { detail: { all, plots: this.plots() } }));
    },
  },
};
