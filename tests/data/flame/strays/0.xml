<states>
<itno>0</itno>
<environment></environment>
<xagent><name>Walker</name><id>1</id></xagent>
</states>
