<states>
<itno>0</itno>
<imports><import><location>missing.xml</location><format>xml</format><type>agent</type></import></imports>
<environment><stride>77</stride></environment>
<xagent><name>Box</name><id>0</id><weight>-1</weight></xagent>
</states>
