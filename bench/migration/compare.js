import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { serveOurs, servePeer } from './apps.js';
import { openCats } from './cats.js';
import { CODE, DIFFERENT, SAME } from './guide.js';

/** Each piece of advice about the set-up, as an edit of the guide's code that goes against it. */
const MISTAKES = {
  'to-many paths in @FilterFields': [
    [/ +new CharFilter\('toys.name'.*\n/, ''],
    ["home: ['isnull'],", "$& 'toys.name': ['exact', 'ne', 'all'],"],
  ],
  'no WhereBackend, and no strict': [
    ['WhereBackend, ', ''],
    ['strict: true,', ''],
  ],
  'no place for NULL': [["{ age: { nulls: 'last' } }", "'age'"]],
  'no pastEnd': [[", pastEnd: 'empty'", '']],
  'no splitEncodedCommas': [['splitEncodedCommas: true,', '']],
  wholeDays: [['strict: true,', '$& wholeDays: true,']],
};

function edit(code, [from, to]) {
  const edited = code.replace(from, to);
  assert.notEqual(edited, code, `The guide's code no longer has ${from}`);
  return edited;
}

/** The query string with each of its parameters left out in turn. */
function withOneLess(query) {
  const parameters = query.split('&');
  return parameters.map((_, index) => parameters.toSpliced(index, 1).join('&'));
}

export function compareOn(db) {
  const [same, different] = [SAME, DIFFERENT].map((rows) => rows.filter(({ only = db }) => only === db));

  describe(db, () => {
    let dataSource, peer, ours;
    before(async () => {
      dataSource = await openCats(db);
      [peer, ours] = [await servePeer(dataSource), await serveOurs(dataSource)];
    });
    after(async () => {
      await Promise.all([peer?.close(), ours?.close()]);
      await dataSource?.destroy();
    });

    it('gives the same reply with no parameters', async () => {
      assert.deepEqual(await ours.get(''), await peer.get(''));
    });

    for (const row of same) {
      it(`${row.peer} is ${row.ours}`, async () => {
        const expected = await peer.get(row.peer);
        assert.equal(expected.status, 200);
        assert.deepEqual(await ours.get(row.ours), expected);

        assert.ok(expected.totalItems > 0, 'No row matches, so the comparison shows nothing.');
        for (const near of [...withOneLess(row.ours), ...(row.wrong ? [row.wrong] : [])]) {
          const reply = await ours.get(near);
          assert.equal(reply.status, 200, `"${near}" is refused.`);
          assert.notDeepEqual(reply, expected, `The data does not tell the translation from "${near}".`);
        }
      });
    }

    // Otherwise the guide could give `gt` for `$gte`, or `icontains` for `$sw`, and pass.
    it('has data on which no two translations give the same reply', async () => {
      const [seen, alike] = [new Map(), []];
      for (const query of new Set(same.map((row) => row.ours))) {
        const reply = JSON.stringify(await ours.get(query));
        if (seen.has(reply)) alike.push([seen.get(reply), query]);
        seen.set(reply, query);
      }
      assert.deepEqual(alike, []);
    });

    for (const row of different) {
      it(`${row.peer} differs from ${row.ours}`, async () => {
        const [theirs, reply] = [await peer.get(row.peer), await ours.get(row.ours)];
        assert.deepEqual([theirs.status, reply.status], [200, row.status]);
        assert.notDeepEqual(reply, theirs);
      });
    }

    for (const [mistake, edits] of Object.entries(MISTAKES)) {
      it(`gives another reply with ${mistake}`, async (test) => {
        const mistaken = await serveOurs(dataSource, edits.reduce(edit, CODE));
        test.after(mistaken.close);
        const changed = [];
        for (const row of same) {
          const reply = await mistaken.get(row.ours);
          assert.ok([200, 404].includes(reply.status), `The edit broke "${row.ours}".`);
          if (!isDeepStrictEqual(reply, await ours.get(row.ours))) changed.push(row.ours);
        }
        assert.notDeepEqual(changed, []);
      });
    }
  });
}
