/**
 * Makes a selector of what was typed in a search box: a plain word matches any part of a name, and
 * globs and key=value terms are left as they are.
 * @param {string} text
 */
export function searchSelector(text) {
  // A space starts a new term, unless it is within a label's value.
  const terms = text.split(/,|\s+(?=[^\s,]*=)/).flatMap((term) => {
    return term.includes("=") ? term.trim() : term.split(/\s+/).filter(Boolean);
  });
  return terms.map((term) => (/[=*?[]/.test(term) ? term : `*${term}*`)).join(",");
}
