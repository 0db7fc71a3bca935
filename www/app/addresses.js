// A dataset's address, as people type it and as it stands in the page's own.

/**
 * Splits a page's query into the dataset's address and the parameters for the viewer.
 *
 * People paste an address after `?src=` without escaping it. Decoding that would spoil a signature, and its `&` would
 * cut it short. So it is taken as it stands, and if it has a query, all that follows belongs to it.
 * @param {string} search
 */
export function splitQuery(search) {
  const [part = '', value = ''] = /[?&]src=([^&?]*\?.*|[^&]*)/.exec(search) ?? [];
  const isUnescaped = value.includes('?') || (/^[^%]*\//.test(value) && !/%3F/i.test(value));
  const src = isUnescaped ? value : (new URLSearchParams(part).get('src') ?? '');
  const others = new URLSearchParams(search.replace(part, ''));
  others.delete('src');
  return { src: src.trim(), others };
}

/**
 * The address without a password or a fragment, or null if it is none that the viewer takes.
 * @param {string} src
 */
export function publicAddress(src) {
  if (!URL.canParse(src, location.href)) return null;
  const url = new URL(src, location.href);
  // Where such a password ends cannot be told. Twin: `Address` in element/address.js.
  if (!/^(https?|s3):$/.test(url.protocol) || (url.password && /@.*[/?#].*@/s.test(src))) return null;
  const hasCredentials = url.username || url.password;
  return (hasCredentials ? Object.assign(url, { username: '', password: '' }).href : src).split('#')[0];
}

/**
 * A few words for a title: the file's name, or its folder's where all datasets of a kind use the same.
 * @param {string} address As `publicAddress` gives it.
 */
export function nameOf(address) {
  const { host, pathname } = new URL(address, location.href);
  const name = pathname.split('/').findLast((part) => !/^((clod|ept|metadata)\.json|index\.html|items)?$/.test(part)) ?? host;
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}
