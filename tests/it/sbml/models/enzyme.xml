<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="enzyme">
    <listOfFunctionDefinitions>
      <functionDefinition id="saturating">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>v</ci></bvar><bvar><ci>s</ci></bvar><bvar><ci>half</ci></bvar><apply><divide/><apply><times/><ci>v</ci><ci>s</ci></apply><apply><plus/><ci>half</ci><ci>s</ci></apply></apply></lambda></math>
      </functionDefinition>
    </listOfFunctionDefinitions>
    <listOfCompartments>
      <compartment id="cell" size="2"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" name="Substrate" compartment="cell" initialConcentration="50"/>
      <species id="E" compartment="cell" initialConcentration="10"/>
      <species id="C" compartment="cell" initialConcentration="0"/>
      <species id="P" compartment="cell"/>
      <species id="Food" compartment="cell" initialConcentration="3" boundaryCondition="true"/>
      <species id="Free" compartment="cell"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="P0"/>
      <parameter id="k" value="4"/>
      <parameter id="kon" value="0.01"/>
      <parameter id="koff" name="Rate of unbinding" value="0.3"/>
      <parameter id="vmax" value="1.5"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="P">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>P0</ci><ci>cell</ci></apply></math>
      </initialAssignment>
      <initialAssignment symbol="P0">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><cn type="integer">2</cn><ci>k</ci></apply></math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="Free">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><ci>E</ci><apply><plus/><ci>E</ci><ci>C</ci></apply></apply></math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="binding" fast="false">
        <listOfReactants>
          <speciesReference species="S"/>
          <speciesReference species="E"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><apply><minus/><apply><times/><ci>kon</ci><ci>S</ci><ci>E</ci></apply><apply><times/><ci>koff</ci><ci>C</ci></apply></apply></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="release" reversible="false" fast="false">
        <listOfReactants>
          <speciesReference species="C"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="E"/>
          <speciesReference species="P"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><ci>k</ci><ci>C</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="uptake" reversible="false" fast="false">
        <listOfReactants>
          <speciesReference species="Food"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="Free"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><apply><ci>saturating</ci><ci>vmax</ci><ci>Food</ci><cn type="e-notation">1<sep/>-7</cn></apply><ci>Free</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false" fast="false">
        <listOfReactants>
          <speciesReference species="P"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>P</ci><ci>cell</ci></apply></math>
          <listOfParameters>
            <parameter id="k" value="0.125"/>
          </listOfParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
