// The binding URLs of Qpid's JMS client for AMQP 0-x:  class://exchange/[destination]/[queue][?option='value'&...]

StartBindingUrl
  = exchangeClass:Class "://" exchange:$[^/]* "/" path:Path options:("?" @Option|1.., "&" / ","|)?
    { return { exchangeClass, exchange, ...path, options: options ?? [] }; }

Class "an exchange type"
  = $[^:]+

Path
  = destination:Segment "/" queue:$[^?]* { return { destination, queue }; }
  / queue:Segment Query                  { return { destination: '', queue }; }

Segment = $[^/?]*

Query "'?'"
  = &"?"

Option
  = key:Name "=" "'" value:Value "'" { return { key, value }; }

Name "an option name"
  = [^=&,']+ { return { kind: 'scalar', value: text(), text: text(), place: range() }; }

Value "a value"
  = [ \t]* [^' \t] [^']* { return { kind: 'scalar', value: text(), text: text(), place: range() }; }
