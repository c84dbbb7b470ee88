import { ours } from '../contenders/ours.js';
import { peer } from '../contenders/peer.js';
import { raw } from '../contenders/raw.js';
import { startApp } from './app.js';
import { openStore } from './store.js';

/** A seeded database, with each contender running on it. */
export async function openStage(db, tracks) {
  const store = await openStore(db, tracks);
  const contenders = [];
  for (const contender of [ours, peer, raw]) {
    contenders.push({ ...contender, ...(await startApp(contender.module(store))) });
  }
  const close = async () => {
    for (const contender of contenders) await contender.close();
    await store.dataSource.destroy();
  };
  return { store, contenders, ours: contenders[0], close };
}
