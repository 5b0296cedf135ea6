// A view's URL is #/SECTION/NAME/TAB/ITEM?QUERY, as far as it goes.

export function currentRoute() {
  const [path, ...query] = location.hash.slice(2).split("?");
  const [section, name = "", tab = "", item = ""] = path.split("/");
  return {
    section: section || "fleet",
    name,
    tab,
    item,
    query: new URLSearchParams(query.join("?")),
  };
}

/** @param {string} path @param {Record<string, string>} query Empty values are left out. */
export function link(path, query = {}) {
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#/${path}${search && `?${search}`}`;
}

/** Puts a view's filters in its URL. @param {Record<string, string>} query */
export function rememberQuery(query) {
  history.replaceState(null, "", link(currentRoute().section, query));
}

/** Devices and buses share one set of names, so either section finds both. @param {string} name */
export const unitLink = (name) => link(`devices/${name}`);
