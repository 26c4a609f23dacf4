// Links the map, the profile, the route selector and the tables.
(async () => {
  const risk = window.riskMap, all = (selector) => [...document.querySelectorAll(selector)];
  for (const moment of ["beforeprint", "afterprint"]) {
    addEventListener(moment, () => {
      document.body.classList.toggle("printing", moment === "beforeprint");
      for (const folded of all("details details")) folded.open = moment === "beforeprint";
      risk?.map.invalidateSize({ animate: false });
      risk?.fit();
    });
  }
  if (!risk) return;

  for (const row of all("[data-place]")) {
    row.onclick = () => {
      const place = JSON.parse(row.dataset.place);
      if (!risk.assets?.showAt(place)) risk.map.setView(place.reverse(), 13, { animate: false });
      risk.map.getContainer().scrollIntoView({ block: "center" });
    };
  }

  const [chooser, holder, readout] = ["route", "profile", "readout"].map((id) => document.getElementById(id));
  const packed = new Blob([Uint8Array.from(atob(holder.dataset.packed), (letter) => letter.charCodeAt(0))]);
  const profiles = await new Response(packed.stream().pipeThrough(new DecompressionStream("deflate"))).json();
  const cursor = addElement("div", null, undefined, "cursor");
  let line = [];

  function showLine({ route, branch }) {
    line = risk.features.filter(({ properties }) => properties.route === route && (properties.branch || 0) === (branch || 0));
    holder.innerHTML = profiles[line[0].id];
    readout.textContent = readout.dataset.hint;
    if (!chooser) return;
    const choices = [...chooser.options].filter(({ dataset }) => dataset.of === route);
    const choice = choices.find(({ dataset }) => +dataset.branch === branch) || choices[0];
    chooser.selectedIndex = choice ? choice.index : -1;
    for (const panel of all("[data-route]")) panel.classList.toggle("other", panel.dataset.route !== route);
  }

  function axis() {
    const { left, width } = holder.querySelector(".plot > svg").getBoundingClientRect();
    const startKm = line[0].properties.start_km;
    return { left, startKm, pixelsPerKm: width / (line.at(-1).properties.end_km - startKm) };
  }

  function pointAt(feature) {
    risk.highlight(feature);
    if (!feature) return cursor.remove();
    const { properties } = feature;
    if (!line.includes(feature)) showLine(properties);
    const { left, startKm, pixelsPerKm } = axis(), km = (properties.start_km + properties.end_km) / 2;
    cursor.style.left = `${left - holder.getBoundingClientRect().left + (km - startKm) * pixelsPerKm}px`;
    holder.append(cursor);
    const values = risk.data.views.filter((view) => view.breaks).slice(0, 2);
    const texts = values.map((view) => `${view.title}: ${numberText(properties[view.field])}`);
    readout.textContent = [placeText(properties, risk.data.words), ...texts].join(" · ");
  }

  risk.segments.on("mouseover click", (event) => pointAt(event.propagatedFrom.feature));
  risk.segments.on("mouseout", () => pointAt(null));
  holder.onpointermove = holder.onpointerdown = (event) => {
    const { left, startKm, pixelsPerKm } = axis(), km = startKm + (event.clientX - left) / pixelsPerKm;
    pointAt(line.find((feature) => feature.properties.end_km >= km) || line.at(-1));
  };
  holder.onpointerleave = (event) => event.pointerType === "mouse" && pointAt(null);
  function chosenLine() {
    const { dataset } = chooser.selectedOptions[0];
    return { route: dataset.of, branch: +dataset.branch };
  }
  if (chooser) chooser.onchange = () => showLine(chosenLine());
  showLine(chooser ? chosenLine() : risk.features[0].properties);
})();
