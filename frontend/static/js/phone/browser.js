// What kind of browser this is, as far as that decides whether a device lasts in it.

import { PAGE, WITNESS } from "./witness.js";

const APPS = /; wv\)|FBAN|FBAV|FB_IAB|Instagram|LinkedInApp|MicroMessenger|Snapchat|musical_ly|\bLine\/|\bGSA\//;

const isInstalled = () =>
  matchMedia("(display-mode: standalone)").matches || Reflect.get(navigator, "standalone") === true;

/** An iPad calls itself a Mac, but no Mac has a touch screen. */
const isIos = () =>
  /iPhone|iPad/.test(navigator.userAgent) || (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);

/** A guess, since some apps' browsers pass for Safari or Chrome. */
export const isInsideApp = () =>
  !isInstalled() && (APPS.test(navigator.userAgent) || (isIos() && !navigator.userAgent.includes("Safari/")));

/** On iOS, a page that is added to the Home Screen starts with empty storage. */
export const installsApart = () => isIos() && !isInstalled();

/** Asks the browser never to clear this site's data by itself. True if it agrees. */
export const keepStorage = async () => (await navigator.storage?.persist?.().catch(() => false)) ?? false;

/** True once the page can be opened offline. A private window may refuse. */
export const keepCopy = async () =>
  Boolean(
    await navigator.serviceWorker
      ?.register(`${PAGE}/service-worker.js`, { scope: WITNESS ? "/" : PAGE })
      .catch(() => null),
  );
