<states>
<itno>0</itno>
<environment><stride>2</stride><rate>9</rate><share>0.3</share></environment>
<xagent><name>Box</name><id>8</id></xagent>
</states>
