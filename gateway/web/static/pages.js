// Every page works without this script. It only spares the reader a wait or a click.
"use strict";

// While repositories answer, the server sends newer versions of the summary and the facets as templates.
const shown = new WeakSet();

function showUpdates() {
  // A template is complete once the parser has moved past it.
  for (const update of document.querySelectorAll("template[data-replaces]:has(+ template)")) {
    const part = document.querySelector(`.${update.dataset.replaces}.interim`);
    if (shown.has(update) || !part || part.matches(":focus-within")) continue;
    shown.add(update);
    const wasOpen = part.querySelector("details.account")?.open;
    part.replaceChildren(update.content);
    if (wasOpen) part.querySelector("details.account").open = true;
  }
  // The reader may leave a full page before it has ended, and Back must show the same list.
  const address = document.querySelector(".results > .interim")?.dataset.address;
  if (address && !location.href.endsWith(address)) history.replaceState(null, "", address);
}

const arrivals = new MutationObserver(showUpdates);
arrivals.observe(document.documentElement, { childList: true, subtree: true });

function finishResults() {
  arrivals.disconnect();
  const final = document.querySelector(".summary:not(.interim)");
  if (!final) return;
  if (document.querySelector(".summary.interim details.account[open]")) final.querySelector("details").open = true;
  for (const part of document.querySelectorAll(".interim")) part.remove();
  document.querySelector("#announcement").textContent = final.querySelector("h2").textContent;
  // Coming back to this page then shows the very same list.
  history.replaceState(null, "", final.dataset.address + location.hash);
}

function checkWhileTyping(form) {
  const report = document.getElementById(form.dataset.report);
  let timer, pending;
  async function check() {
    pending?.abort();
    pending = new AbortController();
    const body = new URLSearchParams([...new FormData(form)].filter(([, value]) => typeof value === "string"));
    try {
      const answer = await fetch(form.dataset.check, { method: "POST", body, signal: pending.signal });
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      const fresh = page.getElementById(report.id);
      if (fresh) report.replaceChildren(...fresh.childNodes);
    } catch {
      // Superseded or offline. The Check button still works.
    }
  }
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(check, 400);
  });
}

function completeWhileTyping(box) {
  let timer, pending;
  async function complete() {
    pending?.abort();
    pending = new AbortController();
    const address = new URL(box.dataset.completes, location.href);
    address.searchParams.set("q", box.value);
    try {
      const [, texts] = await (await fetch(address, { signal: pending.signal })).json();
      box.list.replaceChildren(...texts.map((text) => new Option("", text)));
    } catch {
      // Superseded or offline. The box works without completions.
    }
  }
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(complete, 150);
  });
}

// A facet is a link that looks like a checkbox, so Space must tick it too.
document.addEventListener("keydown", (event) => {
  if (event.key !== " " || !event.target.matches(".facets li a")) return;
  event.preventDefault();
  event.target.click();
});

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("input[data-completes]").forEach(completeWhileTyping);
  finishResults();
  document.querySelectorAll("form[data-check]").forEach(checkWhileTyping);
  document.querySelector("form[data-send-at-once]")?.submit();
  for (const button of document.querySelectorAll("[data-copies]")) {
    button.hidden = !navigator.clipboard;
    button.addEventListener("click", async () => {
      await navigator.clipboard.writeText(document.getElementById(button.dataset.copies).textContent.trim());
      button.textContent = button.dataset.done;
    });
  }
  if (document.querySelector("[data-registered]")) {
    (window.opener || window.parent).postMessage({ subject: "org.imsglobal.lti.close" }, "*");
  }
});
