// A new set starts in the browser's time zone, if the server knows it by that name.

const select = document.querySelector("[name=time_zone]");
const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
if ([...select.options].some(({ value }) => value === timeZone)) select.value = timeZone;
