# shellcheck shell=bash disable=SC2154 # `with` sets the variables that this reads.
classpath=$("$here/classpath" activemq)

echo 'Ready for AMQP' >"$scratch/ready"
write_script "$scratch/launch" "${java[@]}" -Xms128m -Xmx2g -cp "$classpath" "$here/lib/Classic.java" "$first_port"
