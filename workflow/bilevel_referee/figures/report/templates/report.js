"use strict";
// Shows what the address names: #explore/STUDY/SOLVER, or #explore/STUDY/SOLVER/INSTANCE.
const studies = JSON.parse(document.getElementById("data").textContent);
const view = document.getElementById("view");

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat());
  return node;
}
const html = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const short = (value) => (value === null || value === "" ? "" : String(Number(Number(value).toPrecision(6))));
const reached = (study) => (study.repaired ? "Worth of the answer" : "Lowest kept F");

function table(titles, textColumns, rows, attributes = {}) {
  const cells = (tag, values) =>
    values.map((value, index) => html(tag, { class: textColumns.includes(index) ? "text" : "" }, value ?? ""));
  const body = rows.map((row) => html("tr", row.attributes ?? {}, cells("td", row.cells)));
  return html("div", { class: "scroll" }, html("table", attributes, html("tr", {}, cells("th", titles)), body));
}

function solverView(study, solver, address) {
  const rows = study.runs
    .filter((run) => run.solver === solver.name)
    .map((run) => ({
      attributes: { class: run.returned === "revoked" ? "revoked" : "" },
      cells: [
        html("a", { href: `${address}/${study.instances.indexOf(run.instance)}` }, run.instance),
        run.seed, run.claims, run.revoked, run.returned ?? "not feasible", short(run.best), run.failure,
      ],
    }));
  const titles = ["Instance", "Seed", "Claims", "Revoked", "Returned point", reached(study), "Failure"];
  return [html("h3", {}, solver.label), table(titles, [0, 4, 6], rows)];
}

function ticks(low, high) {
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function plot(study, runs, solver) {
  const values = runs.flatMap((run) => run.points.flatMap(([, , F, , , worth]) => [F, worth ?? F]));
  const end = Math.max(5, ...runs.map((run) => run.points.at(-1)?.[1] ?? 0)) * 1.04;
  let low = Math.min(...values), high = Math.max(...values);
  const margin = Math.max(0.06 * (high - low), 1e-4 * Math.abs(high)) || 1;
  [low, high] = [low - margin, high + margin];
  const px = (n) => 80 + (640 * n) / end, py = (F) => 10 + (280 * (high - F)) / (high - low);
  const parts = [];
  for (const F of ticks(low, high)) {
    parts.push(svg("path", { d: `M80 ${py(F)}H720`, stroke: "#e4e4e4" }));
    parts.push(svg("text", { x: 74, y: py(F) + 4, "text-anchor": "end" }, short(F)));
  }
  for (const n of ticks(0, end)) parts.push(svg("text", { x: px(n), y: 307, "text-anchor": "middle" }, short(n)));
  parts.push(svg("rect", { x: 80, y: 10, width: 640, height: 280, fill: "none", stroke: "#666" }));
  parts.push(svg("text", { x: 400, y: 328, "text-anchor": "middle" }, "Upper-level evaluations"));
  parts.push(svg("text", { transform: "translate(14 150) rotate(-90)", "text-anchor": "middle" }, reached(study)));
  for (const run of runs) {
    const solverStyle = study.solvers.find((other) => other.name === run.solver), own = solverStyle === solver;
    const stroke = { stroke: `#${solverStyle.colour}`, fill: "none", opacity: own ? 1 : 0.4 };
    // The line breaks off while the run has no F.
    const steps = run.points.map(([, n, , best], index) => {
      const across = index && run.points[index - 1][3] !== null ? `H${px(n)}` : "";
      return best === null ? across : across ? `${across}V${py(best)}` : `M${px(n)} ${py(best)}`;
    });
    const dashes = solverStyle.dashes.map((size) => 2 * size).join(" ");
    if (steps.some(Boolean)) {
      const d = steps.join("") + (run.best === null ? "" : "H720");
      parts.push(svg("path", { d, "stroke-width": 2, "stroke-dasharray": dashes, ...stroke }));
    }
    for (const [row, n, F, , verdict, worth] of own ? run.points : []) {
      if (verdict === "revoked" && worth !== null) {
        parts.push(svg("path", { d: `M${px(n)} ${py(F)}V${py(worth)}`, ...stroke, opacity: 0.5 }));
        parts.push(svg("circle", { cx: px(n), cy: py(worth), r: 2.5, fill: stroke.stroke }));
      }
      const shape = verdict === "revoked" ? "m-4 -4l8 8m0 -8l-8 8" : "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0 -6 0";
      const title = svg("title", {}, `Row ${row}: ${verdict}`);
      const style = { class: "mark", "stroke-width": 1.8, "pointer-events": "bounding-box", ...stroke };
      const mark = svg("path", { d: `M${px(n)} ${py(F)}${shape}`, ...style }, title);
      mark.addEventListener("click", () => choose(`claim-${run.seed}-${row}`));
      parts.push(mark);
    }
  }
  return svg("svg", { class: "plot", viewBox: "0 0 730 335", role: "img", "aria-label": "Convergence plot" }, parts);
}

function choose(id) {
  document.querySelector("tr.chosen")?.classList.remove("chosen");
  document.getElementById(id).classList.add("chosen");
  document.getElementById(id).scrollIntoView({ block: "center" });
}

function instanceView(study, solver, address, instance) {
  const runs = study.runs.filter((run) => run.instance === instance);
  const own = runs.filter((run) => run.solver === solver.name);
  const heading = html("h3", {}, html("a", { href: address }, solver.label), ` on ${instance}`);
  if (!own.some((run) => run.points.length)) return [heading, html("p", {}, "It found no feasible point.")];
  const lines = (vector) => vector?.slice(1, -1).replaceAll(" ", "\n");
  const interval = (low, high) => (low ? `\n${Number(low).toPrecision(2)}\u00a0to\u00a0${Number(high).toPrecision(2)}` : "");
  const worthOf = (verdict, worth) => study.repaired && verdict === "revoked" && `worth ${short(worth) || "nothing"}`;
  const rows = own.flatMap((run) =>
    run.points.map(([row, , F, , verdict, worth, x, y, f, referee, witness, fWitness, gap, proven, note, low, high]) => ({
      attributes: { id: `claim-${run.seed}-${row}`, class: verdict === "revoked" ? "revoked" : "" },
      cells: [
        run.seed, row, short(F), [verdict, worthOf(verdict, worth), note].filter(Boolean).join("\n"), lines(x), y === "" ? "in\u00a0the\u00a0log" : lines(y), short(f ?? ""),
        referee, witness === "" && fWitness ? "the claim" : lines(witness), short(fWitness ?? ""), short(gap ?? "") + interval(low, high), short(proven ?? ""),
      ],
    })),
  );
  const thinned = own.some((run) => run.stride > 1) ? " This long history is thinned; verdicts.csv has all of it." : "";
  const dots = study.repaired ? ", and the dot joined to it is its true worth" : "";
  const note = `A cross is a revoked claim${dots}. A click on a point finds its row. Faint lines are the other solvers.${thinned}`;
  const titles = ["Seed", "Row", "F", "Verdict", "x", "y", "f", "Referee", "Witness", "f there", "Gap", "Proven gap"];
  return [heading, plot(study, runs, solver), html("p", { class: "note" }, note), table(titles, [3, 7], rows, { class: "evidence" })];
}

function show() {
  const [, s, k, i] = location.hash.match(/^#explore\/(\d+)\/(\d+)(?:\/(\d+))?$/) ?? [];
  const study = studies[s], solver = study?.solvers[k], address = `#explore/${s}/${k}`;
  if (!solver) return;
  const instance = study.instances[i];
  view.replaceChildren(...(instance ? instanceView(study, solver, address, instance) : solverView(study, solver, address)));
  document.getElementById("explore").scrollIntoView();
}
addEventListener("hashchange", show);
show();
