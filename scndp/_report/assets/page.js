"use strict";
// What every page does, with or without a map: its links, its wide tables, and printing.
document.body.classList.add("scripted");

function unfoldOnPaper() {
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    for (const details of folded) details.open = true;
  });
  addEventListener("afterprint", () => {
    for (const details of folded) details.open = false;
    document.body.classList.remove("timetable-only");
  });
  document.getElementById("print-timetable")?.addEventListener("click", () => {
    document.body.classList.add("timetable-only");
    print();
  });
}

// A link opens its target and moves the keyboard's focus there. Back returns both to the link.
function followLinks() {
  const visit = (id) => {
    const target = document.getElementById(id);
    if (!target) return;
    if (target.matches("details")) target.open = true;
    const heading = target.querySelector("summary, h2") || target;
    if (!heading.matches("summary")) heading.tabIndex = -1;
    target.scrollIntoView();
    heading.focus({ preventScroll: true });
  };
  const linkFollowedAt = new Map();
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#']");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    // A viewer may show the page in a frame with no address of its own, where a link would leave it.
    event.preventDefault();
    const id = link.getAttribute("href").slice(1);
    if (location.hash !== `#${id}`) {
      linkFollowedAt.set(location.hash, link);
      if (location.protocol !== "about:") location.hash = id;
    }
    visit(id);
    arrivedAt = location.hash;
  });
  let arrivedAt = location.hash;
  addEventListener("hashchange", () => {
    if (location.hash === arrivedAt) return;
    arrivedAt = location.hash;
    const link = linkFollowedAt.get(location.hash);
    if (link) link.focus();
    else visit(location.hash.slice(1));
  });
  visit(location.hash.slice(1));
}

// So that the arrow keys can scroll a table in every browser.
function focusTables() {
  for (const table of document.querySelectorAll(".scroll")) table.tabIndex = 0;
}

unfoldOnPaper();
followLinks();
focusTables();
