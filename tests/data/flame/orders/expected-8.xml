<states>
<itno>8</itno>
<environment>
<limit>2</limit>
</environment>
<xagent>
<name>Ant</name>
<id>126</id>
<age>2</age>
<visits>{188, 196, 228, 258}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>125</id>
<age>2</age>
<visits>{189, 195, 229, 257}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>124</id>
<age>2</age>
<visits>{190, 194, 230, 256}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>123</id>
<age>2</age>
<visits>{191, 193, 231, 255}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>130</id>
<age>1</age>
<visits>{242, 246}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>129</id>
<age>1</age>
<visits>{243, 245}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>1</id>
<age>9</age>
<visits>{181, 209, 214, 232, 262, 267}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>121</id>
<age>3</age>
<visits>{150, 178, 204, 225, 261, 268}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>119</id>
<age>3</age>
<visits>{148, 180, 202, 227, 259, 269}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>115</id>
<age>4</age>
<visits>{174, 208, 215, 233, 254, 270}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>113</id>
<age>4</age>
<visits>{176, 206, 216, 234, 253, 271}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>112</id>
<age>4</age>
<visits>{177, 205, 217, 235, 252, 272}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>109</id>
<age>5</age>
<visits>{182, 201, 218, 236, 251, 273}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>104</id>
<age>6</age>
<visits>{183, 200, 219, 237, 250, 274}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>103</id>
<age>6</age>
<visits>{184, 199, 220, 238, 249, 275}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>4</id>
<age>8</age>
<visits>{185, 198, 221, 239, 248, 276}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>2</id>
<age>8</age>
<visits>{186, 197, 222, 240, 247, 277}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>5</id>
<age>6</age>
<visits>{143, 147, 187, 192, 241, 244}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>134</id>
<age>0</age>
<visits>{}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>133</id>
<age>0</age>
<visits>{}</visits>
</xagent>
<xagent>
<name>Ant</name>
<id>132</id>
<age>0</age>
<visits>{}</visits>
</xagent>
<xagent>
<name>Egg</name>
<id>60</id>
<visits>{61, 87, 122, 163, 212, 265}</visits>
</xagent>
<xagent>
<name>Egg</name>
<id>131</id>
<visits>{266}</visits>
</xagent>
<xagent>
<name>Egg</name>
<id>135</id>
<visits>{}</visits>
</xagent>
<xagent>
<name>Queen</name>
<id>51</id>
<visits>{39, 66, 94, 131, 172, 223}</visits>
</xagent>
<xagent>
<name>Queen</name>
<id>50</id>
<visits>{40, 67, 95, 132, 173, 224}</visits>
</xagent>
</states>
