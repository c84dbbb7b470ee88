import { fetchUtils, HttpError } from 'ra-core';

/** The client that docs/front-ends.md gives. It turns each list of messages into one text. */
export async function httpClient(url, options) {
  try {
    return await fetchUtils.fetchJson(url, options);
  } catch (error) {
    if (!error.body?.errors) throw error;
    const texts = Object.entries(error.body.errors).map(([field, messages]) => [field, messages.join(' ')]);
    throw new HttpError([error.body.message].flat().join(' '), error.status, { errors: Object.fromEntries(texts) });
  }
}
