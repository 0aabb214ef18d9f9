// Keeps a page up to date, and helps with selections. Every page also works without it.
'use strict';

const LEAST_PAUSE_MS = 2000;
// The pause is this many times what an update took, which bounds what an open page can cost a batch.
const PAUSE_FACTOR = 50;

const boxesOf = (form) => [...form.querySelectorAll('[name=job][type=checkbox]:enabled')];

function showSelections() {
  for (const all of document.querySelectorAll('[data-all]')) {
    const boxes = boxesOf(all.form);
    const chosen = boxes.filter((box) => box.checked).length;
    all.parentElement.hidden = boxes.length < 2;
    all.checked = chosen === boxes.length;
    all.indeterminate = chosen > 0 && chosen < boxes.length;
    for (const button of all.form.querySelectorAll('[data-needs-selection]')) {
      button.disabled = chosen === 0;
    }
  }
}

document.addEventListener('change', ({target}) => {
  if (target.matches('[data-all]')) {
    for (const box of boxesOf(target.form)) box.checked = target.checked;
  }
  showSelections();
});

// A second click would be refused, and its refusal would hide the answer to the first.
let sent = false;
document.addEventListener('submit', (event) => {
  if (!event.target.matches('.reason')) return;
  if (sent) event.preventDefault();
  sent = true;
  event.target.querySelector('button').textContent = 'Working…';
});

window.addEventListener('pageshow', () => {
  sent = false;
  showSelections();
});

// What somebody is reading, or about to decide on, must not change under their hands.
function inUse(section) {
  const selection = getSelection();
  return section.querySelector(':checked, :focus-visible, form:hover button') !== null ||
      (!selection.isCollapsed && selection.containsNode(section, true));
}

// Returns whether a section was held back.
function takeSections(fresh, known) {
  let held = false;
  for (const section of fresh.querySelectorAll('main > section[id]:not(#search)')) {
    const old = document.getElementById(section.id);
    const markup = section.innerHTML;
    if (markup === known.get(section.id)) continue;
    if (inUse(old)) {
      held = true;
    } else {
      known.set(section.id, markup);
      old.replaceWith(section);
    }
  }
  showSelections();
  return held;
}

async function update(control, known) {
  try {
    const response = await fetch(location.href);
    if (!response.ok) return 'Out of date: reload to see why';
    const fresh = new DOMParser().parseFromString(await response.text(), 'text/html');
    if (takeSections(fresh, known)) return 'Live, but for the part in use';
    // A job's page stays as it is once the job has ended, so a decision is about what was read.
    if (!fresh.getElementById('updates')) control.hidden = true;
    return 'Live';
  } catch {
    return 'Out of date: atmost ui does not answer';
  }
}

async function keepUpToDate(control) {
  const sections = [...document.querySelectorAll('main > section[id]')];
  const known = new Map(sections.map((section) => [section.id, section.innerHTML]));
  const wanted = control.querySelector('input');
  const status = control.querySelector('[role=status]');
  const [loading] = performance.getEntriesByType('navigation');
  control.hidden = false;
  for (let took = loading.responseEnd - loading.requestStart; !control.hidden;) {
    await new Promise((wake) => setTimeout(wake, Math.max(LEAST_PAUSE_MS, PAUSE_FACTOR * took)));
    const began = performance.now();
    if (wanted.checked && !document.hidden) {
      const text = await update(control, known);
      if (status.textContent !== text) status.textContent = text;
    }
    took = performance.now() - began;
  }
}

const updates = document.getElementById('updates');
if (updates) keepUpToDate(updates);
