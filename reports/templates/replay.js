// Moves a day's trains along a schematic of each route, in step with a cursor on the route's diagram.
// A train's `place` counts its own stations: 2 is its third, and 2.5 is halfway from there to the fourth.
(() => {
  const bar = document.getElementById("replay");
  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const [button, slider, clock, speed] = ["button", "input", "output", "select"].map((tag) => bar.querySelector(tag));

  // Sizes in the drawing's own units. A long route is broken into strips.
  const WIDTH = 912, MARGIN = 48, MOST_SECTIONS = 12, LEAST_SECTION = 62;
  const TRACK_GAP = 13, HALF_STATION = 11, POINTS = 8, HALF_TRAIN = 9, LINE_HEIGHT = 12, LETTER = 6, BOLD_LETTER = 7;
  const THROAT = HALF_STATION + POINTS;
  // Stations are drawn far larger than life, so a train is shown to run in or out in this time.
  const THROAT_S = 20;

  const add = (parent, tag, attributes = {}, text = "") => {
    const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
    element.textContent = text;
    return element;
  };
  const addHtml = (parent, tag, text = "") => Object.assign(parent.appendChild(document.createElement(tag)), {textContent: text});
  const between = (from, to, share) => from + (to - from) * share;
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const upTo = (count) => [...Array(count).keys()];
  const clockTime = (s) => [s / 3600, s / 60 % 60, s % 60].map((n) => String(Math.floor(n)).padStart(2, "0")).join(":");
  const duration = (s) => s < 120 ? `${Math.round(s)} s` : `${Number((s / 60).toFixed(1))} min`;
  const LIST = new Intl.ListFormat("en-GB");

  // Delay

  const limit = data.punctual_s || 60;
  const SHADES = [
    {most_s: limit / 5, colour: "#56b4e9", words: `up to ${duration(limit / 5)}`},
    {most_s: limit, colour: "#f0e442", words: `up to ${duration(limit)}`},
    {most_s: 3 * limit, colour: "#d55e00", words: `up to ${duration(3 * limit)}`},
    {most_s: Infinity, colour: "#5b1446", words: "more"},
  ];
  const colourOf = (late_s) => SHADES.find((shade) => late_s <= shade.most_s).colour;

  // Trains

  const trains = data.trains;
  for (const train of trains) {
    let time_s = 0;
    train.stations = data.paths[train.path];
    train.times_s = train.steps_s.map((step_s) => time_s += step_s);
    const calls = train.times_s.map((time_s, event) => ({place: event >> 1, time_s, late_s: train.late_s[event]}));
    const signals = (train.signals ?? []).map(([place, time_s, late_s]) => ({place, time_s, late_s, isSignal: true}));
    train.marks = [...signals, ...calls].sort((a, b) => a.place - b.place || !a.isSignal - !b.isSignal || a.time_s - b.time_s);
  }
  const waits = data.waits.map(([train, start_s, end_s, where, other, whom]) => (
    {train: trains[train], start_s, end_s, where, other: trains[other], whom}
  ));

  /** Where a train is, between the last mark that it has passed and the next. */
  function stateOf(train, now_s) {
    const next = train.marks.findIndex((mark) => mark.time_s > now_s);
    const [from, to] = next < 0 ? [train.marks.at(-1), train.marks.at(-1)] : train.marks.slice(next - 1, next + 1);
    const share = next < 0 ? 0 : (now_s - from.time_s) / (to.time_s - from.time_s);
    const stands = from.place === to.place;
    // A train that stands gets later only once it is overdue to leave.
    const standing_s = Math.max(Math.min(from.late_s, to.late_s), to.late_s - (to.time_s - now_s));
    return {train, from, to, share, stands, atStation: stands && !from.isSignal, late_s: stands ? standing_s : between(from.late_s, to.late_s, share)};
  }

  // Tracks. Trains keep to the right, so those that run to the right are drawn below.

  const lineTracks = (count) => upTo(count).map((track) => (track - (count - 1) / 2) * TRACK_GAP);
  const lineTrackOf = (count, way, track) => way * ((count - 1) / 2 - ((track ?? 1) - 1)) * TRACK_GAP;

  /** The through tracks, with loops below and above them in turn. From the top. */
  function stationTracks(count, through) {
    const tracks = lineTracks(Math.min(count, through)).map((y) => ({y, isLoop: false}));
    for (let loop = 0; tracks.length < count; loop++) {
      if (loop % 2) tracks.unshift({y: tracks[0].y - TRACK_GAP, isLoop: true});
      else tracks.push({y: tracks.at(-1).y + TRACK_GAP, isLoop: true});
    }
    return tracks;
  }

  /** Each train's legs on a route, and its stays at the route's stations. */
  function lay(route) {
    const numbers = new Map(route.stations.map((station, number) => [station.name, number]));
    route.stations.forEach((station, number) => {
      station.sides = [route.tracks[number - 1], route.tracks[number]];
      station.through = Math.max(...station.sides.filter(Boolean));
      station.lanes = stationTracks(station.tracks, station.through);
      station.stays = [];
    });
    route.runs = new Map();
    for (const train of trains) {
      const at = train.stations.map((name) => numbers.get(name));
      if (at.every((number) => number === undefined)) continue;
      const legs = upTo(at.length - 1).map((visit) => {
        const way = at[visit + 1] - at[visit];
        if (Math.abs(way) !== 1) return null;
        return {way, y: lineTrackOf(route.tracks[Math.min(at[visit], at[visit + 1])], way, train.tracks?.[visit])};
      });
      const stays = at.map((number, visit) => {
        if (number === undefined) return null;
        const leg = legs[visit - 1] ?? legs[visit] ?? {way: 1, y: 0};
        const [start_s, end_s] = train.times_s.slice(2 * visit, 2 * visit + 2);
        const stay = {train, number, start_s, end_s, way: leg.way, lineY: leg.y, platform: train.platforms?.[visit]};
        route.stations[number].stays.push(stay);
        return stay;
      });
      route.runs.set(train, {legs, stays});
    }
    route.stations.forEach(giveTracks);
  }

  /** A train takes its named platform, or else a free track: the loop, if another is to pass it. */
  function giveTracks({stays, lanes}) {
    stays.sort((a, b) => a.start_s - b.start_s || a.end_s - b.end_s);
    // Each named platform is drawn on the side of the line that its trains come by.
    const sides = lanes.map((_, platform) => {
      const own = stays.filter((stay) => stay.platform === platform);
      return own.reduce((sum, stay) => sum + stay.lineY / own.length, 0);
    });
    const platforms = upTo(lanes.length).sort((a, b) => sides[a] - sides[b]);
    stays.forEach((stay, index) => {
      const next = stays[index + 1];
      const givesWay = Boolean(next && next.start_s <= stay.end_s && next.lineY === stay.lineY);
      const cost = ({y, isLoop, last}) => {
        if (last?.train.vehicle && last.train.vehicle === stay.train.vehicle && last.end_s === stay.start_s) return -1;
        const takenFor_s = last ? Math.max(last.end_s - stay.start_s + 1, 0) : 0;
        const isOpposing = !isLoop && y * stay.lineY < 0;
        return 1e4 * takenFor_s + 1e3 * isOpposing + 100 * (isLoop !== givesWay) + Math.abs(y - stay.lineY);
      };
      const lane = lanes[platforms.indexOf(stay.platform)] ?? lanes.reduce((best, other) => cost(other) < cost(best) ? other : best);
      lane.last = stay;
      stay.y = lane.y;
    });
  }

  // The line

  function wrapped(name, letters) {
    const lines = [];
    for (const word of name.split(/(?<=[ /-])/)) {
      if (lines.length && (lines.at(-1) + word).trim().length <= letters) lines[lines.length - 1] += word;
      else lines.push(word);
    }
    return lines;
  }

  function drawStrip(figure, route, first, last) {
    const stations = route.stations.slice(first, last + 1);
    const spare = WIDTH - 2 * MARGIN - LEAST_SECTION * (last - first);
    const length_km = stations.at(-1).km - stations[0].km || 1;
    const xs = stations.map((station, n) => MARGIN + n * LEAST_SECTION + spare * (station.km - stations[0].km) / length_km);
    const heights = stations.flatMap((station) => station.lanes.map((lane) => lane.y));
    heights.push(...lineTracks(Math.max(...route.tracks.slice(first, last))));
    const top = Math.min(...heights) - 9, bottom = Math.max(...heights) + 9;
    const svg = add(figure, "svg", {role: "img", "aria-label": `Trains on ${route.name}`});

    // Names take turns on two levels where they would touch.
    const names = stations.map((station) => wrapped(station.name, 14));
    const halfWidths = names.map((lines) => Math.max(...lines.map((line) => line.length)) * LETTER / 2);
    const isTight = xs.some((x, n) => n && x - xs[n - 1] < halfWidths[n] + halfWidths[n - 1]);
    const upperLines = Math.max(...names.filter((_, n) => n % 2 === 0).map((lines) => lines.length));
    let foot = bottom;
    stations.forEach((station, n) => {
      const x = xs[n], group = add(svg, "g", {class: "station", "data-station": station.name});
      const nameY = bottom + 3 * LINE_HEIGHT + (isTight && n % 2 ? upperLines * LINE_HEIGHT + 3 : 0);
      const [high, low] = [station.lanes[0].y - 8, station.lanes.at(-1).y + 8];
      add(group, "line", {x1: x, x2: x, y1: low, y2: nameY - LINE_HEIGHT + 2});
      add(group, "rect", {x: x - HALF_STATION, y: high, width: 2 * HALF_STATION, height: low - high, rx: 3});
      add(group, "title", {}, `${station.name}, km ${station.km.toFixed(1)}, ${station.tracks} track${station.tracks > 1 ? "s" : ""}`);
      names[n].forEach((line, row) => add(group, "text", {x, y: nameY + row * LINE_HEIGHT}, line));
      foot = Math.max(foot, nameY + names[n].length * LINE_HEIGHT);
      add(svg, "path", {class: "rail", d: stationRails(station, x)});
      for (const y of n ? lineTracks(route.tracks[first + n - 1]) : []) {
        add(svg, "path", {class: "rail", d: `M${xs[n - 1] + THROAT},${y}H${x - THROAT}`});
      }
    });
    const head = top - 2 * LINE_HEIGHT - 2;
    svg.setAttribute("viewBox", `0 ${head} ${WIDTH} ${foot - head}`);
    return {first, last, top, bottom, stations, xOf: (number) => xs[number - first], moving: add(svg, "g")};
  }

  function stationRails(station, x) {
    const nearest = (y, others) => others.reduce((best, other) => Math.abs(other - y) < Math.abs(best - y) ? other : best);
    const own = station.lanes.map((lane) => lane.y);
    const rails = own.map((y) => `M${x - HALF_STATION},${y}H${x + HALF_STATION}`);
    station.sides.forEach((count, side) => {
      if (!count) return;
      const way = side ? 1 : -1, line = lineTracks(count);
      const joins = [...own.map((y) => [y, nearest(y, line)]), ...line.map((y) => [nearest(y, own), y])];
      rails.push(...joins.map(([inner, outer]) => `M${x + way * HALF_STATION},${inner}L${x + way * THROAT},${outer}`));
    });
    return rails.join("");
  }

  /** Where a train is drawn on a strip, if it is on it. */
  function spotOf({train, from, to, share, atStation}, route, strip) {
    const run = route.runs.get(train);
    const isHere = (stay) => stay && strip.first <= stay.number && stay.number <= strip.last;
    const kmOf = (stay) => route.stations[stay.number].km;
    if (atStation) {
      const stay = run.stays[from.place];
      return isHere(stay) ? {x: strip.xOf(stay.number), y: stay.y, way: run.legs[from.place]?.way ?? stay.way, km: kmOf(stay)} : null;
    }
    const visit = Math.ceil(to.place) - 1, leg = run.legs[visit], [start, end] = run.stays.slice(visit, visit + 2);
    if (!leg || !isHere(start) || !isHere(end)) return null;
    const startX = strip.xOf(start.number), length = Math.abs(strip.xOf(end.number) - startX);
    const clear = THROAT + HALF_TRAIN / 2, done = between(from.place, to.place, share) - visit;
    const inThroat = Math.min(THROAT_S / (to.time_s - from.time_s), 1 / 4);
    let gone = between(clear, length - clear, done);
    if (!from.isSignal && share < inThroat) gone *= share / inThroat;
    if (!to.isSignal && 1 - share < inThroat) gone = between(length, gone, (1 - share) / inThroat);
    const [near, away] = gone < length / 2 ? [start, gone] : [end, length - gone];
    return {
      x: startX + leg.way * gone,
      y: between(near.y, leg.y, clamp((away - HALF_STATION) / POINTS, 0, 1)),
      way: leg.way,
      km: between(kmOf(start), kmOf(end), done),
    };
  }

  function drawTrains(strip, spots, waiting, now_s) {
    strip.drawn_s = now_s;
    strip.moving.replaceChildren();
    for (const {stretch, start_s, end_s, effect, is_total} of data.closures) {
      const xs = strip.stations.flatMap((station, n) => stretch.includes(station.name) ? [strip.xOf(strip.first + n)] : []);
      if (xs.length < 2 || now_s < start_s || end_s <= now_s) continue;
      const box = {x: xs[0] + THROAT, width: xs.at(-1) - xs[0] - 2 * THROAT, y: strip.top, height: strip.bottom - strip.top};
      add(add(strip.moving, "rect", {class: "closed", "fill-opacity": is_total ? 1 : 0.4, ...box}), "title", {}, `${effect} until ${clockTime(end_s)}`);
    }
    for (const wait of waiting) {
      const [own, other] = [wait.train, wait.other].map((train) => spots.find((spot) => spot.train === train));
      if (!own || !other || own.x === other.x) continue;
      add(strip.moving, "path", {class: "waits-for", d: `M${own.x},${own.y}Q${(own.x + other.x) / 2},${strip.top - 24} ${other.x},${other.y}`});
    }
    const labels = [];
    for (const {train, x, y, way, late_s} of spots) {
      const unit = add(strip.moving, "g", {class: "unit", "data-train": train.name});
      const late = late_s >= 1 ? `${duration(late_s)} late` : "on time";
      add(unit, "title", {}, `${train.name}, the ${train.leaves} to ${train.stations.at(-1)}: ${late}`);
      add(unit, "path", {d: `M${-HALF_TRAIN},-4H4L${HALF_TRAIN},0L4,4H${-HALF_TRAIN}Z`, fill: colourOf(late_s), transform: `translate(${x} ${y}) scale(${way} 1)`});
      if (waiting.some((wait) => wait.train === train)) {
        add(unit, "rect", {x: x - HALF_TRAIN - 3, y: y - 7, width: 2 * HALF_TRAIN + 6, height: 14, rx: 6});
      }
      // A label goes on the train's own side of the line, on the first level with room for it.
      const text = train.label + (late_s >= 60 ? ` +${Math.floor(late_s / 60)}` : ""), half = text.length * BOLD_LETTER / 2 + 2;
      const beside = spots.find((other) => Math.abs(other.x - x) < THROAT && other.y !== y);
      const isBelow = (y || -beside?.y || way) > 0;
      const levels = [0, 1].map((level) => isBelow ? strip.bottom + 10 + level * LINE_HEIGHT : strip.top - 3 - level * LINE_HEIGHT);
      const level = levels.find((y) => labels.every((other) => other.y !== y || Math.abs(other.x - x) > other.half + half));
      if (level === undefined) continue;
      labels.push({x, y: level, half});
      add(unit, "text", {x, y: level}, text);
    }
  }

  /** What a train says of its `waits`. It may be running still, towards a signal or behind another. */
  function sentence(train, waits, isMoving) {
    const {where, end_s} = waits[0], whom = LIST.format(waits.map((wait) => wait.whom).filter(Boolean));
    const who = train.called === train.name ? train.name : train.called.replace("the", "The");
    return `${who} ${isMoving ? "slows" : "waits"} ${where}${whom ? ` for ${whom}` : ""}, until ${clockTime(end_s)}`;
  }

  // The diagram

  function drawCursor(route, spots, now_s, follows) {
    const {view, cursor} = route;
    const [from_s, to_s] = windowOf(view);
    if (follows && route.isOnScreen && (now_s < from_s || to_s < now_s) && route.first_s <= now_s && now_s <= route.last_s) {
      const start_s = now_s - (to_s - from_s) / 10;
      view.signal("zoom_ms", [start_s * 1000, (start_s + to_s - from_s) * 1000]).runAsync();
    }
    const picture = route.box.querySelector("svg");
    ["width", "height", "viewBox"].forEach((name) => cursor.setAttribute(name, picture.getAttribute(name)));
    cursor.replaceChildren();
    if (now_s < from_s || to_s < now_s) return;
    const [left, top] = cornerOf(view), x = left + view.scale("x")(now_s * 1000);
    add(cursor, "line", {x1: x, x2: x, y1: top, y2: top + view.height(), stroke: "#1c2530", "stroke-width": 1.5});
    for (const {km, late_s} of spots) {
      add(cursor, "circle", {cx: x, cy: top + view.scale("y")(km), r: 4, fill: colourOf(late_s), stroke: "#1c2530"});
    }
  }
  const windowOf = (view) => view.scale("x").domain().map((ms) => ms / 1000);
  const cornerOf = (view) => [view.origin()[0] + view.padding().left, view.origin()[1] + view.padding().top];

  function link(route) {
    const {box} = route, view = route.view = views[route.chart];
    box.classList.add("replayed");
    route.cursor = add(box, "svg", {class: "cursor"});
    view.addSignalListener("zoom", () => requestAnimationFrame(() => show(false)));
    let pressedX = null;
    box.addEventListener("pointerdown", (event) => { pressedX = event.clientX; });
    box.addEventListener("pointerup", (event) => {
      const frame = route.cursor.getBoundingClientRect();
      const x = (event.clientX - frame.left) * route.cursor.getAttribute("width") / frame.width - cornerOf(view)[0];
      const isDrag = Math.abs(event.clientX - pressedX) > 3;
      if (!isDrag && 0 <= x && x <= view.width()) goTo(view.scale("x").invert(x) / 1000);
    });
    // Only a route that can be seen is redrawn while playing, and has its diagram moved to follow the clock.
    const seen = new Set();
    const watcher = new IntersectionObserver((changes) => {
      changes.forEach(({target, isIntersecting}) => isIntersecting ? seen.add(target) : seen.delete(target));
      route.isOnScreen = seen.size > 0;
      if (route.isOnScreen && hasMoved) show(true);
    });
    [box, route.list.parentElement].forEach((element) => watcher.observe(element));
  }

  // Playing

  let now_s = data.start_s;
  let frame = null;
  let hasMoved = false;

  function show(follows) {
    const shown_s = frame ? now_s : Math.floor(now_s);
    const running = trains.filter((train) => train.times_s[0] <= shown_s && shown_s <= train.times_s.at(-1));
    const states = running.map((train) => stateOf(train, shown_s));
    const waiting = waits.filter((wait) => wait.start_s <= shown_s && shown_s < wait.end_s);
    slider.value = Math.floor(now_s);
    clock.textContent = clockTime(now_s);
    slider.setAttribute("aria-valuetext", clock.textContent);
    for (const route of data.routes) {
      if (frame && !route.isOnScreen) continue;
      const own = states.filter((state) => route.runs.has(state.train));
      const spots = route.strips.flatMap((strip) => {
        const here = own.map((state) => ({...state, ...spotOf(state, route, strip)})).filter((spot) => "x" in spot);
        if (strip.drawn_s !== shown_s) drawTrains(strip, here, waiting, shown_s);
        return here;
      });
      const isToStartHere = (train) => shown_s < train.times_s[0] && route.runs.get(train)?.stays[0];
      const told = [...new Set(waiting.map((wait) => wait.train))].flatMap((train) => {
        const spot = spots.find((spot) => spot.train === train);
        if (!spot && !isToStartHere(train)) return [];
        return sentence(train, waiting.filter((wait) => wait.train === train), spot && !spot.stands);
      });
      if (told.join() !== route.told) {
        route.told = told.join();
        route.list.replaceChildren();
        told.forEach((text) => addHtml(route.list, "li", text));
      }
      if (route.view) drawCursor(route, spots, shown_s, follows);
    }
  }

  function goTo(time_s, follows = true) {
    hasMoved ||= follows;
    now_s = clamp(time_s, data.start_s, data.end_s);
    show(follows);
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = "Play";
    show(false);
  }

  function play() {
    if (now_s >= data.end_s) now_s = data.start_s;
    button.textContent = "Pause";
    let before_ms = null;
    const advance = (time_ms) => {
      // A page that was hidden goes on from where it was.
      goTo(now_s + speed.value * Math.min(time_ms - (before_ms ?? time_ms), 250) / 1000);
      before_ms = time_ms;
      if (now_s < data.end_s) frame = requestAnimationFrame(advance);
      else pause();
    };
    frame = requestAnimationFrame(advance);
  }

  /** The page opens, and so prints, in the middle of the longest wait on the line that the first diagram shows. */
  function openingTime(route) {
    const [from_s, to_s] = windowOf(route.view), middleOf = (wait) => (wait.start_s + wait.end_s) / 2;
    const isOnRoute = (wait) => route.runs.has(wait.train) && wait.train.times_s[0] <= wait.start_s
      && route.strips.some((strip) => spotOf(stateOf(wait.train, middleOf(wait)), route, strip));
    const seen = waits.filter((wait) => from_s < middleOf(wait) && middleOf(wait) < to_s && isOnRoute(wait));
    seen.sort((a, b) => (b.end_s - b.start_s) - (a.end_s - a.start_s));
    return Math.floor(seen.length ? middleOf(seen[0]) : (from_s + to_s) / 2);
  }

  function start() {
    for (const route of data.routes) {
      lay(route);
      const stays = route.stations.flatMap((station) => station.stays);
      route.first_s = stays.reduce((least_s, stay) => Math.min(least_s, stay.start_s), Infinity);
      route.last_s = stays.reduce((most_s, stay) => Math.max(most_s, stay.end_s), 0);
      route.box = document.querySelector(`[data-chart="${route.chart}"]`);
      const figure = Object.assign(document.createElement("figure"), {className: "line"});
      route.box.closest("figure").before(figure);
      if (data.routes.length > 1) addHtml(figure, "h3", route.name);
      const sections = route.tracks.length, count = Math.ceil(sections / MOST_SECTIONS);
      const breakAt = (strip) => Math.round(strip * sections / count);
      route.strips = upTo(count).map((strip) => drawStrip(figure, route, breakAt(strip), breakAt(strip + 1)));
      route.list = addHtml(figure, "ul");
      link(route);
    }
    for (const {colour, words} of SHADES) {
      addHtml(bar.querySelector(".key"), "i").style.background = colour;
      bar.querySelector(".key").append(words);
    }
    Object.assign(slider, {min: data.start_s, max: data.end_s});
    slider.oninput = () => goTo(Number(slider.value));
    button.onclick = () => frame ? pause() : play();
    goTo(openingTime(data.routes[0]), false);
  }

  // report.js says so once the diagrams are drawn.
  new MutationObserver(start).observe(document.body, {attributeFilter: ["data-drawn"]});
})();
