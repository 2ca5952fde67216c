"use strict";
// "Find a site": finds a site or a route by any name that the page shows, and brings it into view.
const MOST_OTHER_MATCHES = 5;
const PLAIN_LETTERS = { ı: "i", ß: "ss", ø: "o", đ: "d", ł: "l", ħ: "h", æ: "ae", œ: "oe", ς: "σ" };
const SHORT_FORMS = new Map(Object.entries({
  saint: "st", sainte: "st", ste: "st", sankt: "st", san: "st", sant: "st", santa: "st", santo: "st", sta: "st",
  mount: "mt", doctor: "dr", center: "centre", "&": "and",
}));

// Without case, accents or punctuation: "St. Luke's" is ["st", "lukes"].
function wordsOf(text) {
  const plain = text.normalize("NFKD").toLowerCase().replace(/[\u0300-\u036f'’`]/g, "");
  return plain.replace(/./g, (letter) => PLAIN_LETTERS[letter] || letter).match(/[\p{L}\p{N}\p{M}]+|&/gu) || [];
}

const shortForm = (word) => SHORT_FORMS.get(word) || word;
const phraseOf = (text) => wordsOf(text).map(shortForm).join(" ");

function searchIndex() {
  return [...plan.sites, ...plan.routes].map((item) => {
    const names = [item.label, ...item.names];
    const words = names.flatMap(wordsOf);
    return { item, names, phrases: names.map(phraseOf), words: [...words, ...words.map(shortForm)] };
  });
}

// The best first: a whole name beats the start of one, which beats words in any order.
function matches(index, typed) {
  const [phrase, words] = [phraseOf(typed), wordsOf(typed)];
  // A number must be whole, or "Bank 4" would find bank 45.
  const starts = (word, start) => word === shortForm(start) || (!/^\d+$/.test(start) && word.startsWith(start));
  const tests = [
    (entry) => entry.names.includes(typed),
    (entry) => phrase && entry.phrases.includes(phrase),
    (entry) => phrase && entry.phrases.some((each) => each.startsWith(`${phrase} `)),
    (entry) => phrase && words.every((word) => entry.words.includes(shortForm(word))),
    (entry) => phrase && words.every((start) => entry.words.some((word) => starts(word, start))),
    (entry) => entry.item.label.toLowerCase().includes(typed.toLowerCase()) && !/\d$/.test(typed),
  ];
  return index
    .map((entry) => ({ item: entry.item, rank: tests.findIndex((test) => test(entry)) }))
    .filter(({ rank }) => rank >= 0)
    .sort((a, b) => a.rank - b.rank || a.item.label.length - b.item.label.length)
    .map(({ item }) => item);
}

// After a miss: the sites that have the most of the typed words.
function nearMatches(index, typed) {
  const words = [...new Set(wordsOf(typed).map(shortForm))];
  const shared = (entry) => words.filter((word) => entry.words.includes(word)).length;
  // Every number must match, or "Bank 99" would show some other bank.
  const numbers = words.filter((word) => /^\d+$/.test(word));
  const near = index.filter((entry) => numbers.every((number) => entry.words.includes(number)));
  const most = near.reduce((best, entry) => Math.max(best, shared(entry)), 1);
  return near.filter((entry) => shared(entry) === most).map(({ item }) => item);
}

function offerSearch() {
  const [input, answer] = ["find", "found"].map((id) => document.getElementById(id));
  const options = plan.sites.map((site) => Object.assign(new Option(), { value: site.label }));
  document.getElementById("site-labels").append(...options);
  let index;

  function choice(item) {
    const button = element("button", item.label);
    button.addEventListener("click", () => {
      answer.firstChild.textContent = `Showing ${item.label}. `;
      reveal(item);
    });
    return button;
  }

  function search() {
    const typed = input.value.trim();
    index ??= searchIndex();
    const whole = typed ? matches(index, typed) : [];
    const found = whole.length ? whole : nearMatches(index, typed);
    const miss = typed && `Nothing matches “${typed}”. Try part of a name, an id, or a route such as Van 1.`;
    answer.replaceChildren(element("span", found.length ? `Showing ${found[0].label}. ` : miss));
    if (found.length && !whole.length) answer.append("Only some of the words match. ");
    if (found.length > 1) {
      const listed = found.slice(0, MOST_OTHER_MATCHES + 1);
      answer.append(`${found.length} matches${found.length > listed.length ? ", the closest first" : ""}: `, ...listed.map(choice));
    }
    reveal(found[0]);
    if (typed && map.getContainer().getBoundingClientRect().bottom > innerHeight) {
      document.getElementById("network").scrollIntoView();
    }
  }

  input.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && search());
  // A pick from the list of names, or an emptied field. Typing has an inputType of another kind.
  input.addEventListener("input", ({ inputType }) => {
    if (!input.value || !inputType || inputType === "insertReplacementText") search();
  });
}

offerSearch();
