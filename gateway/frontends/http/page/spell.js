// Numbers, names and times as a person reads them.

export const UNKNOWN = "—";

/**
 * With the controller's own decimals, and never fewer than the number has.
 * @param {number | null | undefined} value
 * @param {Format} [format]
 */
export function number(value, format) {
  if (typeof value !== "number") {
    return UNKNOWN;
  }
  const fixed = value.toFixed(format ? format.decimals : 0);
  return (Number(fixed) === value ? fixed : String(value)).replace("-", "−");
}

/**
 * @param {number | null | undefined} value
 * @param {Format} [format]
 */
export function quantity(value, format) {
  const unit = typeof value === "number" && format && format.unit ? `\u00a0${format.unit}` : "";
  return number(value, format) + unit;
}

/** @param {string} name such as "door_open" */
export function words(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replace(/_/g, " ");
}

/** @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes === 0) {
    return `${Math.floor(seconds)} s`;
  }
  if (hours === 0) {
    return `${minutes} min`;
  }
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}

/** @param {number} part */
function twoDigits(part) {
  return String(Math.floor(part)).padStart(2, "0");
}

/** @param {number} seconds */
export function countdown(seconds) {
  return `${Math.floor(seconds / 3600)}:${twoDigits(seconds / 60 % 60)}:${twoDigits(seconds % 60)}`;
}

/** @param {number} time in milliseconds since 1970; shown in the browser's zone */
export function minuteOfDay(time) {
  const date = new Date(time);
  return `${twoDigits(date.getHours())}:${twoDigits(date.getMinutes())}`;
}

/** @param {number} time likewise */
export function secondOfDay(time) {
  return `${minuteOfDay(time)}:${twoDigits(new Date(time).getSeconds())}`;
}
