<states>
<itno>0</itno>
<environment><GSL_RNG_SEED>99</GSL_RNG_SEED></environment>
<xagent><name>Gambler</name><id>0</id></xagent>
<xagent><name>Gambler</name><id>1</id></xagent>
<xagent><name>Gambler</name><id>2</id></xagent>
<xagent><name>Gambler</name><id>3</id></xagent>
</states>
