// Refuses a file that is too large before it is sent, and shows that a long upload is under way.

const input = document.querySelector("[data-most-bytes]");

input?.addEventListener("change", () => {
  const most = Number(input.dataset.mostBytes);
  const tooLarge = input.files[0]?.size > most;
  input.setCustomValidity(tooLarge ? `The file is larger than ${most / 1e6} MB; simplify it, or split it up.` : "");
  input.reportValidity();
});
input?.form.addEventListener("submit", ({ submitter }) => {
  if (submitter) submitter.textContent = "Uploading…";
});
