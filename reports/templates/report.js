const specs = JSON.parse(document.getElementById("specs").textContent);
const views = {};
Promise.all([...document.querySelectorAll("[data-chart]")].map(async (box) => {
  const drawn = await vegaEmbed(box, specs[box.dataset.chart], {actions: false, renderer: "svg"});
  views[box.dataset.chart] = drawn.view;
})).then(() => { document.body.dataset.drawn = "yes"; });
