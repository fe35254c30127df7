// Without this script every view is shown, one after another.
for (const chooser of document.querySelectorAll(".chooser")) {
  const section = chooser.closest("section");
  const select = chooser.querySelector("select");
  const show = () =>
    section.querySelectorAll(".view").forEach((view, i) => (view.hidden = i !== select.selectedIndex));
  select.addEventListener("change", show);
  addEventListener("pageshow", show);
  chooser.hidden = false;
  section.classList.add("chosen");
  show();
}

// The first click puts the best first. A cell with no figure goes last either way.
for (const header of document.querySelectorAll(".sortable thead th")) {
  header.addEventListener("click", () => {
    const table = header.closest("table");
    const was = header.getAttribute("aria-sort");
    const ascending = was ? was === "descending" : header.dataset.better === "low";
    const sign = ascending ? 1 : -1;
    const key = (row) => {
      const cell = row.cells[header.cellIndex];
      if (cell?.tagName === "TH") return cell.textContent;
      return cell?.dataset.value ? Number(cell.dataset.value) : null;
    };
    const rows = [...table.tBodies[0].rows].sort((one, other) => {
      const [a, b] = [key(one), key(other)];
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "string" ? a.localeCompare(b) : a - b);
    });
    table.tBodies[0].append(...rows);
    for (const each of header.parentElement.cells) each.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  });
}
