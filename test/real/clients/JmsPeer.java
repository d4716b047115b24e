import jakarta.jms.*;
import java.util.*;
import org.apache.qpid.jms.JmsConnectionFactory;

/** JmsPeer PORT STEP...: each step is send:QUEUE, or receive:QUEUE:COUNT, which prints a line for each message. */
public class JmsPeer {
  public static void main(String[] arguments) throws Exception {
    var factory = new JmsConnectionFactory("guest", "guest", "amqp://127.0.0.1:" + arguments[0]);
    try (Connection connection = factory.createConnection()) {
      connection.start();
      Session session = connection.createSession();
      for (String step : List.of(arguments).subList(1, arguments.length)) {
        String[] words = step.split(":");
        var queue = session.createQueue(words[1]);
        if (words[0].equals("send")) send(session, session.createProducer(queue));
        else receive(session.createConsumer(queue), Integer.parseInt(words[2]));
      }
    }
  }

  static void send(Session session, MessageProducer producer) throws JMSException {
    producer.setDeliveryMode(DeliveryMode.NON_PERSISTENT);
    TextMessage text = session.createTextMessage("grüße");
    text.setJMSType("eu");
    text.setShortProperty("n", (short) 5);
    text.setLongProperty("id", 9007199254740993L);
    BytesMessage bytes = session.createBytesMessage();
    bytes.writeBytes(new byte[] {-1, 0});
    MapMessage map = session.createMapMessage();
    map.setChar("c", 'é');
    map.setFloat("f", 0.1f);
    map.setBytes("raw", new byte[] {-1});
    StreamMessage stream = session.createStreamMessage();
    stream.writeLong(1);
    stream.writeString("two");
    stream.writeBoolean(true);
    for (Message message : List.of(text, bytes, map, stream, session.createObjectMessage("serial"))) {
      producer.send(message);
    }
  }

  static void receive(MessageConsumer consumer, int count) throws JMSException {
    for (int index = 0; index < count; index++) {
      Message message = Objects.requireNonNull(consumer.receive(60_000), "no message came");
      var properties = new TreeMap<String, String>();
      for (Enumeration<?> names = message.getPropertyNames(); names.hasMoreElements(); ) {
        String name = (String) names.nextElement();
        if (!name.startsWith("JMS")) properties.put(name, show(message.getObjectProperty(name)));
      }
      System.out.println(body(message) + " " + message.getJMSType() + " " + properties);
    }
  }

  static String body(Message message) throws JMSException {
    if (message instanceof TextMessage text) return "text " + text.getText();
    if (message instanceof BytesMessage) return "bytes " + show(message.getBody(byte[].class));
    if (message instanceof StreamMessage stream) {
      var items = new ArrayList<String>();
      try {
        while (true) items.add(show(stream.readObject()));
      } catch (MessageEOFException end) {
        return "stream " + items;
      }
    }
    Object body = message.getBody(Object.class);
    return (message instanceof MapMessage ? "map " : "object ") + show(body);
  }

  static String show(Object value) {
    if (value instanceof byte[] bytes) return HexFormat.of().formatHex(bytes);
    if (!(value instanceof Map<?, ?> map)) return value.getClass().getSimpleName() + ":" + value;
    var sorted = new TreeMap<Object, String>();
    map.forEach((key, member) -> sorted.put(key, show(member)));
    return sorted.toString();
  }
}
