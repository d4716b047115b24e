# shellcheck shell=bash disable=SC2154,SC2016,SC2034 # `with` sets the variables that this reads.
# RabbitMQ 4.0 is in Debian 13, so it runs under chroot in a small system of that release. A named version is conda-forge's.
"$here/apt-install" openssl python3-pika
source "$here/lib/rabbitmq-node.sh"

# debootstrap's second stage would mount /proc. No package's own scripts are needed, so the packages are only unpacked.
unpack_debian_13() {
  local mirror package
  find_mirror() { apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p; }
  [[ $(find_mirror) ]] || quietly apt-get update
  mirror=$(find_mirror)
  [[ $mirror ]] || die 'apt knows no Debian mirror to fetch RabbitMQ 4 from'
  quietly debootstrap --foreign --variant=minbase --include=rabbitmq-server trixie . "$mirror"
  for package in var/cache/apt/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink
  done
  rm -rf debootstrap var/cache/apt var/lib/apt usr/share/{doc,info,locale,man}
  ln -sf mawk usr/bin/awk
  echo '127.0.0.1 localhost' >etc/hosts
}

# A conda package has its own path written into it, so it is told where it will end up.
install_from_conda_forge() {
  command -v micromamba >/dev/null || die "RabbitMQ $TEST_BROKER_VERSION comes from conda-forge, which takes micromamba"
  quietly micromamba create --yes --prefix "$PWD/env" --relocate-prefix "$1" --override-channels --channel conda-forge \
    "rabbitmq-server=$TEST_BROKER_VERSION"
}

if [[ $TEST_BROKER_VERSION ]]; then
  prefix=$cache/rabbitmq-$TEST_BROKER_VERSION/env
  cached "rabbitmq-$TEST_BROKER_VERSION" install_from_conda_forge "$prefix"
  root='' home=$scratch/node rabbitmq_path=$prefix/lib/rabbitmq/sbin:$prefix/bin
else
  ((EUID == 0)) || die 'RabbitMQ 4 runs under chroot, which takes root'
  "$here/apt-install" debootstrap
  cached debian-13-rabbitmq unpack_debian_13
  # Nothing outside a chroot can be reached from it, so each run has a copy of the system, of hard links where it can.
  root=$scratch/root home=/node
  cp -al "$cache/debian-13-rabbitmq" "$root" 2>/dev/null || { rm -rf "$root" && cp -a "$cache/debian-13-rabbitmq" "$root"; }
fi
mkdir "$root$home"

# One key serves TLS and signs OAuth tokens.
tls_port=$((first_port + 4))
export RABBITMQ_TLS_PORT=$tls_port RABBITMQ_CERTIFICATE=$root$home/server.crt RABBITMQ_TOKEN_KEY=$root$home/server.key
quietly openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=localhost \
  -addext subjectAltName=DNS:localhost,IP:127.0.0.1 -keyout "$RABBITMQ_TOKEN_KEY" -out "$RABBITMQ_CERTIFICATE"
quietly openssl pkey -in "$RABBITMQ_TOKEN_KEY" -pubout -out "$root$home/token.pem"

# Without /proc, the broker can measure neither its own memory nor the machine's.
set_up_rabbitmq "$root" "$home" 'rabbitmq_management, rabbitmq_auth_backend_oauth2' <<CONF
vm_memory_calculation_strategy = allocated
total_memory_available_override_value = 4GB
max_message_size = 134217728
listeners.ssl.1 = 127.0.0.1:$tls_port
ssl_options.certfile = $home/server.crt
ssl_options.keyfile = $home/server.key
ssl_options.verify = verify_none
auth_backends.1 = internal
auth_backends.2 = rabbit_auth_backend_oauth2
auth_oauth2.resource_server_id = rabbitmq
auth_oauth2.default_key = test
auth_oauth2.signing_keys.test = $home/token.pem
CONF
