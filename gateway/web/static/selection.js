// In an LTI launch, stores each tick at once. Without this script, the "Keep my ticks" button does it.
"use strict";

let saving = Promise.resolve();
let unsaved = 0;

function boxes() {
  return document.querySelectorAll("input[form=basket][name=work]");
}

async function save(fields) {
  // The form is the last thing on the page, so it is missing while results are still arriving.
  const { keeps, csrf } = document.querySelector("meta[name=selection]").dataset;
  const answer = await fetch(keeps, { method: "POST", body: new URLSearchParams({ csrf, ...fields }) });
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  const problem = document.getElementById("selection-problem");
  if (problem) problem.textContent = page.querySelector("[role=alert]")?.textContent ?? "";
  if (answer.ok) show(page.getElementById("selection"));
  else if (fields.work) boxes().forEach((box) => box.value === fields.work && (box.checked = false));
}

function show(fresh) {
  const old = document.getElementById("selection");
  if (!old) return;
  // A parser that runs no scripts reads what is in <noscript> as ordinary elements.
  fresh.querySelector("noscript").remove();
  fresh.querySelector("details")?.toggleAttribute("open", Boolean(old.querySelector("details[open]")));
  const selected = new Set([...fresh.querySelectorAll("[data-work]")].map((item) => item.dataset.work));
  const hadFocus = old.matches(":focus-within");
  old.replaceWith(fresh);
  if (hadFocus) fresh.querySelector("summary")?.focus();
  if (unsaved === 1) boxes().forEach((box) => (box.checked = selected.has(box.value)));
}

function queue(fields) {
  unsaved += 1;
  // If the network fails, the tick stays on this page, and the form still sends it.
  saving = saving.then(() => save(fields)).catch(() => {}).finally(() => (unsaved -= 1));
}

document.addEventListener("change", ({ target: box }) => {
  if (!box.matches("input[form=basket][name=work]")) return;
  const title = document.getElementsByName(`title:${box.value}`)[0];
  queue({ [title.name]: title.value, ...(box.checked && { work: box.value }) });
});

// Leaving waits for the last tick to be stored, so that the next page shows it.
document.addEventListener("click", (event) => {
  const remove = event.target.closest("#selection [name=remove]");
  const link = event.target.closest("a[href]:not([target])");
  if (remove) queue({ remove: remove.value });
  else if (link && unsaved) saving.then(() => location.assign(link.href));
  else return;
  event.preventDefault();
});

document.addEventListener("submit", (event) => {
  if (!unsaved || event.target.id === "basket") return;
  event.preventDefault();
  saving.then(() => event.target.requestSubmit(event.submitter));
});

// The page may be older than the selection: it was slow to arrive, or the browser kept it for Back.
let ticked = false;
document.addEventListener("change", () => (ticked = true));
addEventListener("pageshow", (event) => (event.persisted || ticked) && queue({}));
