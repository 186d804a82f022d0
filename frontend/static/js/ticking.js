// The box in a table's head that ticks every row. The table may be replaced as it refreshes.

document.addEventListener("change", ({ target }) => {
  if (!(target instanceof HTMLInputElement) || !("tickAll" in target.dataset)) return;
  for (const box of target.closest("table")?.querySelectorAll("input") ?? []) box.checked = target.checked;
});
