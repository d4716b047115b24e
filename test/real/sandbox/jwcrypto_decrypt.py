"""Decrypts the JWE on standard input with the PEM key named, and prints the AMQP message inside as JSON."""

import json
import sys

from jwcrypto import jwe, jwk
from proton import Message

with open(sys.argv[1], "rb") as file:
    key = jwk.JWK.from_pem(file.read())
envelope = jwe.JWE()
envelope.deserialize(sys.stdin.read(), key)
message = Message()
message.decode(envelope.payload)
print(json.dumps({"kid": key.thumbprint(), "properties": message.properties, "body": message.body}))
