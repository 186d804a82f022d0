// The theme's colours, for what is drawn on a canvas and so cannot use a CSS variable.

/** @param {string} name A variable of site.css, without its dashes. */
export const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** An area outside its hours or dates, on any map. */
export const CLOSED_COLOUR = "#6b7280";
