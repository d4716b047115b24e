# shellcheck shell=bash
cache=${TEST_BROKER_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/spout-drain}
mkdir -p "$cache/locks"

# A test broker lives for minutes on two cores, where the optimising compiler and a parallel collector only cost.
read -ra java <<<"java ${TEST_BROKER_JAVA_OPTIONS--XX:TieredStopAtLevel=1 -XX:+UseSerialGC}"
java+=(-XX:-UsePerfData -Djava.net.preferIPv4Stack=true)

die() {
  echo "test/brokers: $*" >&2
  exit 2
}

# Runs a command, and shows its output only when it fails.
quietly() {
  local output
  output=$("$@" 2>&1 </dev/null) || die "failed: $*"$'\n'"$output"
}

# write_script FILE COMMAND...: makes an executable that runs COMMAND, followed by its own arguments.
write_script() {
  printf '#!/usr/bin/env bash\nexec %s"$@"\n' "$(printf '%q ' "${@:2}")" >"$1"
  chmod +x "$1"
}

# cached NAME COMMAND...: unless $cache/NAME exists, runs COMMAND in an empty folder that then takes that name.
cached() (
  folder=$cache/$1
  exec 9>"$cache/locks/$1"
  flock 9
  [[ ! -d $folder ]] || exit 0
  echo "test/brokers: preparing $folder" >&2
  rm -rf "$folder.partial"
  mkdir "$folder.partial"
  cd "$folder.partial" || exit
  "${@:2}"
  mv "$folder.partial" "$folder"
)

# Maven's local repository is not safe for two writers.
maven_dependency() {
  quietly flock "$cache/locks/maven" mvn --batch-mode --quiet \
    "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:$1" -DoutputDirectory="$PWD" "${@:2}"
}

# unpack_distribution GROUP:ARTIFACT:VERSION DEPTH: unpacks here, without the archive's DEPTH outer folders.
unpack_distribution() {
  maven_dependency copy -Dartifact="$1:tar.gz:bin"
  tar -xzf ./*.tar.gz --strip-components="$2"
  rm ./*.tar.gz
}

# Sets first_port to the first of ten free ports, locked against other runs until this one ends. They lie below the
# range that the kernel gives to outgoing connections, so none is taken while its broker starts or restarts.
reserve_ports() {
  local lock
  for _ in {1..100}; do
    first_port=$((20000 + RANDOM % 500 * 10))
    exec {lock}>"$cache/locks/port-$first_port"
    flock --nonblock "$lock" && node -e '
      for (let i = 0; i < 10; i++) net.createServer().listen(+process.argv[1] + i, "127.0.0.1").unref();
    ' "$first_port" 2>/dev/null </dev/null && return
    exec {lock}>&-
  done
  die 'found no free ports from 20000 to 24999'
}
