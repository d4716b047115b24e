import org.apache.activemq.broker.BrokerService;
import org.apache.activemq.broker.region.policy.ConstantPendingMessageLimitStrategy;
import org.apache.activemq.broker.region.policy.PolicyEntry;
import org.apache.activemq.broker.region.policy.PolicyMap;
import org.apache.activemq.command.ActiveMQTopic;
import org.apache.activemq.store.kahadb.KahaDBPersistenceAdapter;

/** ActiveMQ Classic with one AMQP connector, on the loopback port given, and its data in the current folder. */
public class Classic {
  public static void main(String[] args) throws Exception {
    var broker = new BrokerService();
    broker.setUseJmx(false);
    broker.setDestinationPolicy(stockPolicy());
    ((KahaDBPersistenceAdapter) broker.getPersistenceAdapter()).setJournalDiskSyncStrategy("never");
    broker.addConnector("amqp://127.0.0.1:" + args[0] + "?maximumConnections=1000&wireFormat.maxFrameSize=134217728");
    broker.start();
    System.out.println("Ready for AMQP");
    broker.waitUntilStopped();
  }

  /** The distribution's activemq.xml drops a slow topic subscriber's backlog past 1000 messages. */
  private static PolicyMap stockPolicy() {
    var limit = new ConstantPendingMessageLimitStrategy();
    limit.setLimit(1000);
    var topics = new PolicyEntry();
    topics.setPendingMessageLimitStrategy(limit);
    var policy = new PolicyMap();
    policy.put(new ActiveMQTopic(">"), topics);
    return policy;
  }
}
