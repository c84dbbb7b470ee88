#!/usr/bin/env bash
# Runs a command with TEST_DB=postgres, on a throwaway server of the newest PostgreSQL in conda-forge. It has PostGIS
# and pgvector if they are built for that version. It needs micromamba.
#
#   scripts/with-postgres.sh npm test
set -euo pipefail
: "${1:?Give a command.}"

folder=$(mktemp -d)
server=
finish() {
  # SIGTERM would wait for clients that are still connected.
  if [ -n "$server" ] && kill -INT "$server" 2>/dev/null; then wait "$server" || true; fi
  rm -rf "$folder"
}
trap finish EXIT

conda=(--quiet --yes --prefix "$folder/env" --channel conda-forge)
bin=$folder/env/bin
micromamba create "${conda[@]}" postgresql
# An extension must not pull in an older major version.
major=$("$bin/postgres" --version | grep -oE '[0-9]+' | head -n 1)
for extension in postgis pgvector; do
  micromamba install "${conda[@]}" "postgresql=$major" "$extension" ||
    echo "$extension does not install for PostgreSQL $major, so its tests are skipped." >&2
done
"$bin/postgres" --version

# PostgreSQL refuses to run as root.
owner=(env)
if [ "$(id -u)" = 0 ]; then
  chown nobody "$folder"
  owner=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups)
fi
log=$folder/postgres.log
fail() { cat "$log" >&2; exit 1; }

port=$(node -e "const s = net.createServer().listen(0, '127.0.0.1', () => { console.log('' + s.address().port); s.close(); })")
"${owner[@]}" "$bin/initdb" -D "$folder/data" -U postgres -A trust -E UTF8 --locale=C.UTF-8 --no-sync >"$log" 2>&1 || fail
"${owner[@]}" "$bin/postgres" -D "$folder/data" -h 127.0.0.1 -p "$port" -k "$folder" -F >>"$log" 2>&1 &
server=$!
deadline=$((SECONDS + 120))
until "$bin/pg_isready" --quiet -h 127.0.0.1 -p "$port" -U postgres; do
  kill -0 "$server" 2>/dev/null && ((SECONDS < deadline)) || fail
  sleep 0.2
done

TEST_DB=postgres TEST_POSTGRES_URL="postgres://postgres@127.0.0.1:$port" TEST_POSTGRES_BIN="$bin" "$@"
