import jakarta.jms.*;
import org.apache.qpid.jms.JmsConnectionFactory;

/** JmsReplies PORT QUEUE TOPIC: asks on the queue and prints the reply, then answers one request on the topic. */
public class JmsReplies {
  public static void main(String[] arguments) throws Exception {
    var factory = new JmsConnectionFactory("guest", "guest", "amqp://127.0.0.1:" + arguments[0]);
    try (Connection connection = factory.createConnection()) {
      connection.start();
      Session session = connection.createSession();
      MessageProducer producer = session.createProducer(null);
      MessageConsumer requests = session.createConsumer(session.createTopic(arguments[2]));

      TextMessage question = session.createTextMessage("ping");
      question.setJMSReplyTo(session.createTemporaryQueue());
      producer.send(session.createQueue(arguments[1]), question);
      System.out.println(session.createConsumer(question.getJMSReplyTo()).receive(60_000).getBody(String.class));

      Message request = requests.receive(60_000);
      TextMessage answer = session.createTextMessage("re: " + request.getBody(String.class));
      String id = request.getJMSCorrelationID();
      answer.setJMSCorrelationID(id == null ? request.getJMSMessageID() : id);
      producer.send(request.getJMSReplyTo(), answer);
    }
  }
}
