#!/usr/bin/env bash
# Runs a command with TEST_DB=mysql, on a throwaway MySQL server from conda-forge. It needs micromamba.
#
#   scripts/with-mysql.sh 8.4 npm test
set -euo pipefail
version=${1:?Give a version of MySQL, then a command.}
shift

folder=$(mktemp -d)
server=
finish() {
  if [ -n "$server" ] && kill "$server" 2>/dev/null; then wait "$server" || true; fi
  rm -rf "$folder"
}
trap finish EXIT

micromamba create --quiet --yes --prefix "$folder/env" --channel conda-forge "mysql-server=$version"
export PATH="$folder/env/bin:$PATH"

log=$folder/mysqld.err
flags=(--no-defaults --datadir="$folder/data" --mysqlx=OFF --skip-log-bin --log-error="$log")
if [ "$(id -u)" = 0 ]; then
  chown nobody "$folder"
  flags+=(--user=nobody)
fi
fail() { cat "$log" >&2; exit 1; }

port=$(node -e "const s = net.createServer().listen(0, '127.0.0.1', () => { console.log('' + s.address().port); s.close(); })")
mysqld "${flags[@]}" --initialize-insecure || fail
mysqld "${flags[@]}" --bind-address=127.0.0.1 --port="$port" --socket="$folder/socket" --innodb-flush-log-at-trx-commit=2 &
server=$!
deadline=$((SECONDS + 120))
until grep -q "ready for connections.*port: $port" "$log"; do
  kill -0 "$server" 2>/dev/null && ((SECONDS < deadline)) || fail
  sleep 0.2
done

TEST_DB=mysql TEST_MYSQL_URL="mysql://root@127.0.0.1:$port" "$@"
