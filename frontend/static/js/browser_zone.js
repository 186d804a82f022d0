// Tells the form which time zone the browser is in.

const field = document.querySelector("input[name=time_zone]");
if (field instanceof HTMLInputElement) field.value = Intl.DateTimeFormat().resolvedOptions().timeZone;

export {};
