// Narrows a long list of checkboxes to those that match its search field, and those that are ticked.

/** @param {string} text */
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

for (const picker of document.querySelectorAll(".picker")) {
  const search = picker.querySelector("input[type=search]");
  if (!(search instanceof HTMLInputElement)) continue;
  search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  search.addEventListener("input", () => {
    const wanted = plain(search.value);
    for (const label of picker.querySelectorAll("label")) {
      label.hidden = !label.querySelector(":checked") && !plain(label.textContent ?? "").includes(wanted);
    }
  });
}
